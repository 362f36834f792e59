pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)
find_package(BISON 3.6 REQUIRED)
find_program(RE2C re2c REQUIRED)

set(generated ${CMAKE_CURRENT_BINARY_DIR})
file(MAKE_DIRECTORY ${generated}/syntax)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/generator/(main\\.c|driver/[^/]*)$")

file(GLOB grammar CONFIGURE_DEPENDS syntax/parser.y)
if(grammar)
    bison_target(parser syntax/parser.y ${generated}/syntax/parser.c
        DEFINES_FILE ${generated}/syntax/parser.h
        COMPILE_FLAGS "-Werror=conflicts-sr -Werror=conflicts-rr")
    list(APPEND sources ${BISON_parser_OUTPUTS})
endif()
file(GLOB lexer CONFIGURE_DEPENDS syntax/lexer.re)
if(lexer)
    add_custom_command(OUTPUT syntax/lexer.c DEPENDS syntax/lexer.re VERBATIM
        COMMAND ${RE2C} -8 --no-generation-date -o syntax/lexer.c ${CMAKE_CURRENT_SOURCE_DIR}/syntax/lexer.re)
    list(APPEND sources ${generated}/syntax/lexer.c)
endif()

add_library(phases STATIC ${sources})
target_include_directories(phases PUBLIC . ${generated} ${PROJECT_SOURCE_DIR}/runtime/include)
target_link_libraries(phases PUBLIC PkgConfig::YAML PkgConfig::UTF8PROC m)

file(GLOB driver CONFIGURE_DEPENDS main.c driver/*.c)
if(driver)
    add_executable(ddsl-gen ${driver})
    target_link_libraries(ddsl-gen PRIVATE phases)
    install(TARGETS ddsl-gen)
endif()
