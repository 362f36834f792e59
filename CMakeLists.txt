cmake_minimum_required(VERSION 3.20)
project(ddsl VERSION 0.1.0 DESCRIPTION "Runtime of the solvers that ddsl-gen writes" LANGUAGES C)

option(DDSL_OPENMP "Let solvers use threads, when OpenMP is found" ON)
option(DDSL_LIBMVEC "Let solvers use glibc's vector maths, when it is found" ON)
option(DDSL_SANITIZE "Build everything, generated solvers too, with ASan and UBSan" OFF)
option(DDSL_WERROR "Make compiler warnings errors" ON)
option(BUILD_TESTING "Build the tests" ON)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug, Release or RelWithDebInfo" FORCE)
endif()
# Assertions stay on in every build type: a stop is better than a wrong number.
set(CMAKE_C_FLAGS_RELEASE -O2)
set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O2 -g")
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)

add_compile_definitions(_XOPEN_SOURCE=700)
add_compile_options(-Wall -Wextra $<$<BOOL:${DDSL_WERROR}>:-Werror>)
if(DDSL_SANITIZE)
    set(SANITIZER_FLAGS -fsanitize=address,undefined -fno-sanitize-recover=all)
    add_compile_options(${SANITIZER_FLAGS} -g -fno-omit-frame-pointer)
    add_link_options(${SANITIZER_FLAGS})
endif()

# For generated code. No -ffast-math: minus infinity is an ordinary value in a solver.
set(TUNED_FLAGS "-O2 -fno-math-errno -fno-trapping-math -fopenmp-simd -DDDSL_OPENMP_SIMD")

add_subdirectory(runtime)
add_subdirectory(generator)
if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()

install(DIRECTORY examples docs TYPE DOC PATTERN __pycache__ EXCLUDE PATTERN *.1 EXCLUDE)
install(FILES README.md TYPE DOC)
install(FILES docs/ddsl-gen.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES templates/ddsl.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/ddsl)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME ddsl-gen)
set(CPACK_PACKAGE_CONTACT "The ddsl-gen project" CACHE STRING "The maintainer of the Debian package")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "compiler from dynamic programming models to fast C solvers")
set(CPACK_PACKAGE_DESCRIPTION "ddsl-gen turns Bellman equations, written in the YAML language DDSL, into
solvers that also simulate and check their accuracy. This package has the
compiler, its runtime library, its Python module, the manual and examples.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Solvers link the OpenMP library of the compiler that built libddsl.
string(REGEX MATCH "^[0-9]+" compiler_major ${CMAKE_C_COMPILER_VERSION})
if(CMAKE_C_COMPILER_ID STREQUAL GNU)
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "gcc, libc6-dev, libgcc-${compiler_major}-dev")
else()
    set(CPACK_DEBIAN_PACKAGE_DEPENDS "clang, libc6-dev, libomp-${compiler_major}-dev")
endif()
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS pkg-config)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, libopenmpi-dev, python3-numpy, python3-pandas")
include(CPack)
