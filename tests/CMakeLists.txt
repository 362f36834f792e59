# `make test` runs each test that takes under about 15 seconds and needs nothing but the build's packages, Criterion and
# numpy. Any other test goes in this list, the slowest first, and only `make test-all` runs it.
set(extended_tests
    generality/test_laws           # slow; PyYAML
    generality/test_random_models  # slow; PyYAML
    generality/test_passes         # slow; PyYAML
    command_line/test_standalone   # slow; clang
    generality/test_economies      # slow; PyYAML
    install/test_fresh_clone       # slow; git, dpkg-dev, pandas
    forward/test_examples          # slow; pandas
    models/threshold_laws          # slow
    models/cycle                   # slow
    forward/test_accuracy          # slow
    generality/test_shortcuts      # slow
    forward/test_report            # chromium
    robustness/test_limits         # PyYAML
    command_line/test_rendering    # graphviz, LaTeX
    library/test_python            # pip, pandas, scipy, clang
    fuzz/test_properties           # clang
    sweep/test_mpi                 # MPI
    command_line/test_starting_out # PyYAML, jsonschema
    forward/test_simulate          # pandas
    forward/test_results           # pandas
    manual/test_pages              # groff, pandas
    command_line/test_clang        # clang
    generality/test_oracle         # PyYAML
    compat/test_released_mpi)      # MPI

# The other tests find these stand-ins first, so one that belongs in the list fails even where all is installed.
set(stand_ins ${CMAKE_CURRENT_BINARY_DIR}/stand-ins)
set(advice "is for make test-all only: add this test to extended_tests in tests/CMakeLists.txt")
foreach(module jsonschema pandas pip scipy yaml)
    file(CONFIGURE OUTPUT ${stand_ins}/${module}.py CONTENT "raise ImportError('${module} ${advice}')\n")
endforeach()
foreach(program chromium clang clang++ dot git groff mpicc mpirun pdflatex)
    file(CONFIGURE OUTPUT ${stand_ins}/${program} CONTENT "#!/bin/sh\necho '${program} ${advice}' >&2\nexit 127\n")
    file(CHMOD ${stand_ins}/${program} PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
endforeach()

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
set(narrow maths/avx512.c grids/interpolate_policy.c grids/interpolate_value.c)
list(TRANSFORM narrow PREPEND ${PROJECT_SOURCE_DIR}/runtime/)
add_executable(test-avx2 unit/runtime/maths.c unit/runtime/interpolate.c ${narrow})
set_target_properties(test-avx2 PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_definitions(test-avx2 PRIVATE DDSL_NO_AVX512)
target_link_libraries(test-avx2 PRIVATE ddsl PkgConfig::CRITERION)
add_test(NAME unit/avx2 COMMAND test-avx2)

# The system's own Python comes first, because it is the one that sees the system's numpy and PyYAML.
find_program(Python3_EXECUTABLE python3 HINTS /usr/bin)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
# Tests share the cores, so an idle thread sleeps. A sanitizer's finding gets a status that no test expects.
set(environment PYTHONDONTWRITEBYTECODE=1 OMP_WAIT_POLICY=passive
    DDSL_GEN=${PROJECT_BINARY_DIR}/ddsl-gen CC=${CMAKE_C_COMPILER} CMAKE=${CMAKE_COMMAND}
    ASAN_OPTIONS=exitcode=99 UBSAN_OPTIONS=exitcode=99:print_stacktrace=1)
if(DDSL_SANITIZE)
    # Instrumented solvers compile several times faster at -O1.
    list(APPEND environment DDSL_SANITIZED=1 "CFLAGS=-O1 -g1")
endif()

function(add_python_test name)
    add_test(NAME ${name} COMMAND Python3::Interpreter ${ARGN} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    list(FIND extended_tests ${name} position)
    if(position EQUAL -1)
        list(APPEND environment PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}:${stand_ins} "PATH=${stand_ins}:$ENV{PATH}")
    else()
        list(APPEND environment PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR})
        # ctest starts the costliest first, so that no core waits for one long test at the end.
        math(EXPR cost "1000 - ${position}")
        set_tests_properties(${name} PROPERTIES LABELS extended COST ${cost})
    endif()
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
