pkg_check_modules(CRITERION REQUIRED IMPORTED_TARGET criterion)

function(add_unit_tests part library)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS unit/${part}/*.c)
    if(sources)
        add_executable(test-${part} ${sources})
        target_link_libraries(test-${part} PRIVATE ${library} PkgConfig::CRITERION)
        add_test(NAME unit/${part} COMMAND test-${part} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    endif()
endfunction()
add_unit_tests(generator phases)
add_unit_tests(runtime ddsl)

# The paths of a processor without AVX-512, which the linker takes in place of the library's.
set(narrow maths/avx512.c solve/read_policy.c solve/read_value.c)
list(TRANSFORM narrow PREPEND ${PROJECT_SOURCE_DIR}/runtime/)
add_executable(test-avx2 unit/runtime/maths.c unit/runtime/reads.c ${narrow})
set_target_properties(test-avx2 PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_definitions(test-avx2 PRIVATE DDSL_NO_AVX512)
target_link_libraries(test-avx2 PRIVATE ddsl PkgConfig::CRITERION)
add_test(NAME unit/avx2 COMMAND test-avx2)

# The system's own Python comes first, because it is the one that sees the system's numpy and PyYAML.
find_program(Python3_EXECUTABLE python3 HINTS /usr/bin)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
# A sanitizer's finding gets a status that no test expects.
set(environment PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR} PYTHONDONTWRITEBYTECODE=1
    DDSL_GEN=${PROJECT_BINARY_DIR}/ddsl-gen CC=${CMAKE_C_COMPILER} CMAKE=${CMAKE_COMMAND}
    ASAN_OPTIONS=exitcode=99 UBSAN_OPTIONS=exitcode=99:print_stacktrace=1)
if(DDSL_SANITIZE)
    # Instrumented solvers compile several times faster at -O1.
    list(APPEND environment DDSL_SANITIZED=1 "CFLAGS=-O1 -g")
endif()

function(add_python_test name)
    add_test(NAME ${name} COMMAND Python3::Interpreter ${ARGN} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}")
endfunction()

# The files that match the patterns, each without its extensions, and each once.
function(find_stems result)
    file(GLOB paths CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${ARGN})
    list(TRANSFORM paths REPLACE "\\.[^/]*$" "")
    list(REMOVE_DUPLICATES paths)
    set(${result} ${paths} PARENT_SCOPE)
endfunction()

find_stems(stems diagnostics/*.expected diagnostics/*.yaml)
foreach(stem IN LISTS stems)
    add_python_test(${stem} support/check_diagnostic.py ${stem}.expected)
endforeach()

find_stems(stems models/*.csv models/*.yaml)
foreach(stem IN LISTS stems)
    if(IS_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/${stem})
        add_python_test(${stem} support/check_model.py ${stem} ${stem})
    else()
        add_python_test(${stem} support/check_model.py ${stem}.yaml ${stem})
    endif()
endforeach()

file(GLOB models CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/examples/*/model.yaml)
foreach(model IN LISTS models)
    cmake_path(GET model PARENT_PATH stem)
    add_python_test(${stem} support/check_model.py ${PROJECT_SOURCE_DIR}/${model} ${stem})
endforeach()

# Each is a script that exits with a status.
find_stems(stems */test_*.py)
foreach(stem IN LISTS stems)
    add_python_test(${stem} ${stem}.py)
endforeach()

add_subdirectory(bench)
add_subdirectory(compat)
add_subdirectory(library)
add_subdirectory(fuzz)
add_subdirectory(robustness)
