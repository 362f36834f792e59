# The test links this with two models. It is compiled here too, so that warnings and linters see it.
add_library(library-host OBJECT host.c)
target_link_libraries(library-host PRIVATE ddsl)
