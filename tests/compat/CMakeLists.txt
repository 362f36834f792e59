# The test links this with a stored library. It is compiled here too, so that warnings and linters see it.
add_library(compat-host OBJECT host.c)
target_link_libraries(compat-host PRIVATE ddsl)
