file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(ddsl STATIC ${sources})
set_target_properties(ddsl PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_include_directories(ddsl PUBLIC
    "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include;${CMAKE_CURRENT_SOURCE_DIR}>"
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_options(ddsl PRIVATE -O3 -fno-math-errno -fno-trapping-math -fopenmp-simd -DDDSL_OPENMP_SIMD)

# The report's page and script as C initialisers, which the generator embeds too.
foreach(extension html js)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS output/report.${extension})
    file(READ output/report.${extension} hex HEX)
    string(REGEX REPLACE "(........................................)" "\\1\n" hex "${hex}")
    string(REGEX REPLACE "([0-9a-f][0-9a-f])" "0x\\1," bytes "${hex}")
    file(CONFIGURE OUTPUT output/report_${extension}.inc CONTENT "${bytes}0\n")
endforeach()
target_include_directories(ddsl PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

# What a solver compiles and links with, for ddsl.pc and `ddsl-gen build`.
set(definitions "")
set(libraries "")
if(DDSL_OPENMP)
    find_package(OpenMP COMPONENTS C)
    if(OpenMP_C_FOUND)
        separate_arguments(openmp_flags UNIX_COMMAND ${OpenMP_C_FLAGS})
        target_compile_options(ddsl PRIVATE ${openmp_flags})
        # By path, since a solver may be built by a compiler whose own OpenMP runtime is another.
        list(APPEND libraries ${OpenMP_C_LIBRARIES})
    endif()
endif()
if(DDSL_LIBMVEC)
    include(CheckLibraryExists)
    check_library_exists(mvec _ZGVbN2v_exp "" HAVE_LIBMVEC)
    if(HAVE_LIBMVEC)
        list(APPEND definitions -DDDSL_HAVE_LIBMVEC)
        list(APPEND libraries -lmvec)
    endif()
endif()
list(APPEND libraries -lm ${SANITIZER_FLAGS})
target_compile_definitions(ddsl PUBLIC ${definitions})
target_link_libraries(ddsl PUBLIC ${libraries})

list(JOIN definitions " " RUNTIME_CFLAGS)
list(JOIN libraries " " RUNTIME_LIBS)
set(RUNTIME_CFLAGS ${RUNTIME_CFLAGS} PARENT_SCOPE)
set(RUNTIME_LIBS ${RUNTIME_LIBS} PARENT_SCOPE)

# The build tree is usable as it is: the library, its headers and ddsl.pc stand beside the generator.
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/include ${PROJECT_BINARY_DIR}/include SYMBOLIC)
set(PC_LIBRARIES .)
set(PC_HEADERS include)
configure_file(ddsl.pc.in ${PROJECT_BINARY_DIR}/ddsl.pc @ONLY)

set(PC_LIBRARIES ..)
file(RELATIVE_PATH PC_HEADERS ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(ddsl.pc.in installed.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/installed.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig RENAME ddsl.pc)
install(TARGETS ddsl EXPORT ddsl)
install(DIRECTORY include/ TYPE INCLUDE)

include(CMakePackageConfigHelpers)
configure_file(cmake/ddslConfig.cmake.in package/ddslConfig.cmake @ONLY)
write_basic_package_version_file(package/ddslConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/package/ DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ddsl)
install(EXPORT ddsl NAMESPACE ddsl:: FILE ddslTargets.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ddsl)

# Under the prefix /usr, this is where Debian's Python looks.
install(DIRECTORY python/ddsl DESTINATION lib/python3/dist-packages PATTERN __pycache__ EXCLUDE)

# These may fuse a product with a sum. Elsewhere some formulas count on each being rounded.
set_source_files_properties(forward/stationary_factored.c fixpoint/anderson.c grids/interpolate_policy.c
    grids/interpolate_value.c maths/elementary.c solve/egm/discontinuities.c solve/egm/fit.c
    PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
# For madvise.
set_source_files_properties(core/solver.c PROPERTIES COMPILE_DEFINITIONS _DEFAULT_SOURCE)
