# A project of its own, for an installed ddsl-gen: cmake -B build && cmake --build build
cmake_minimum_required(VERSION 3.20)
project(retirement C)
find_package(ddsl REQUIRED)

ddsl_add_solver(solver model.yaml)

ddsl_add_solver(retirement model.yaml SHARED)
add_executable(embed embed.c)
target_link_libraries(embed PRIVATE retirement)
