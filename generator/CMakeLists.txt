pkg_check_modules(YAML REQUIRED IMPORTED_TARGET yaml-0.1)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)
find_package(BISON 3.6 REQUIRED)
find_program(RE2C re2c REQUIRED)

set(generated ${CMAKE_CURRENT_BINARY_DIR})
file(MAKE_DIRECTORY ${generated}/syntax ${generated}/driver)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c ${PROJECT_SOURCE_DIR}/runtime/text/*.c)
list(FILTER sources EXCLUDE REGEX "/generator/(main\\.c|driver/[^/]*)$")

bison_target(parser syntax/parser.y ${generated}/syntax/parser.c
    DEFINES_FILE ${generated}/syntax/parser.h
    COMPILE_FLAGS "-Werror=conflicts-sr -Werror=conflicts-rr")
add_custom_command(OUTPUT syntax/lexer.c DEPENDS syntax/lexer.re VERBATIM
    COMMAND ${RE2C} -8 --no-generation-date -o syntax/lexer.c ${CMAKE_CURRENT_SOURCE_DIR}/syntax/lexer.re)
list(APPEND sources ${BISON_parser_OUTPUTS} ${generated}/syntax/lexer.c)

add_library(phases STATIC ${sources})
target_include_directories(phases PUBLIC . ${generated} ${PROJECT_SOURCE_DIR}/runtime/include ${PROJECT_SOURCE_DIR}/runtime)
target_link_libraries(phases PUBLIC PkgConfig::YAML PkgConfig::UTF8PROC m)

file(GLOB_RECURSE embedded CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
    ${PROJECT_SOURCE_DIR}/templates/* ${PROJECT_SOURCE_DIR}/runtime/*.[ch])
list(TRANSFORM embedded PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE embedded_paths)
foreach(extension html js)
    list(APPEND embedded runtime/output/report_${extension}.inc)
    list(APPEND embedded_paths ${PROJECT_BINARY_DIR}/runtime/output/report_${extension}.inc)
endforeach()
add_custom_command(OUTPUT driver/embedded_files.c DEPENDS driver/embed.cmake ${embedded_paths} VERBATIM
    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} "-DFILES=${embedded}" -DVERSION=${PROJECT_VERSION}
        -DBUILD=${PROJECT_BINARY_DIR} -DOUTPUT=driver/embedded_files.c -P ${CMAKE_CURRENT_SOURCE_DIR}/driver/embed.cmake)

file(RELATIVE_PATH INSTALLED_LIBRARIES ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH INSTALLED_HEADERS ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})

file(GLOB driver CONFIGURE_DEPENDS driver/*.c)
add_executable(ddsl-gen main.c ${driver} ${generated}/driver/embedded_files.c)
target_link_libraries(ddsl-gen PRIVATE phases)
set(GENERATOR_VERSION ${PROJECT_VERSION})
foreach(name GENERATOR_VERSION TUNED_FLAGS RUNTIME_CFLAGS RUNTIME_LIBS INSTALLED_LIBRARIES INSTALLED_HEADERS)
    target_compile_definitions(ddsl-gen PRIVATE "${name}=\"${${name}}\"")
endforeach()
add_dependencies(ddsl-gen ddsl)
install(TARGETS ddsl-gen EXPORT ddsl)
