# The test links these into a solver. They are compiled here too, so that warnings and linters see them.
add_library(robustness-wrappers OBJECT failing_memory.c library_command.c)
target_link_libraries(robustness-wrappers PRIVATE ddsl)
