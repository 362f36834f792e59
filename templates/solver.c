/* A solver written by ddsl-gen @VERSION@. To change it, change the model and generate it again.
 *
 *     cc -O2 solver.c @LIBRARIES@ -o solver
 *     ./solver --help
 */
/* @BODY@ */

int main(int argc, char **argv) {
    return ddsl_main(&model, argc, argv);
}
