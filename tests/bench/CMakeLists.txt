# The hand-written solvers, built as their author would: -O3 -march=native in the compiler's own dialect, which
# lets it fuse multiplications and additions.
include(CheckCCompilerFlag)
check_c_compiler_flag(-march=native HAVE_MARCH_NATIVE)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/hand-written)
add_compile_options(-O3 $<$<BOOL:${HAVE_MARCH_NATIVE}>:-march=native>)

add_library(bench-harness OBJECT harness.c)
foreach(name aiyagari buffer_stock durables housing retirement)
    add_executable(hand-${name} ${name}.c)
    set_target_properties(hand-${name} PROPERTIES OUTPUT_NAME ${name})
    target_link_libraries(hand-${name} PRIVATE bench-harness m)
endforeach()

# The benchmark compiles it into a solver. Here it only meets the compiler's warnings and the linter.
add_library(bench-meter OBJECT meter.c)
target_link_libraries(bench-meter PRIVATE ddsl)
