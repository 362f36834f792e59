/* A solver written by ddsl-gen @VERSION@. To change it, change the model and generate it again.
 *
 *     cc -O2 solver.c $(pkg-config --cflags --libs ddsl) -o solver
 *     ./solver --help
 */
#include <ddsl/model.h>

/* @MODEL@ */

int main(int argc, char **argv) {
    return ddsl_main(&model, argc, argv);
}
