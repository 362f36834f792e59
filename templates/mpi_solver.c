/* An MPI solver written by ddsl-gen @VERSION@. To change it, change the model and generate it again.
 *
 *     mpicc -O2 solver.c @LIBRARIES@ -o solver
 *     mpirun ./solver sweep table.csv --out results
 */
/* @BODY@ */

/* It comes after the model, whose names its macros must not touch. */
#include <mpi.h>

static void ddsl_take_greatest_by_mpi(int *values, int count) {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
}

int main(int argc, char **argv) {
    int threading;
    ddsl_ranks ranks = {.take_greatest = ddsl_take_greatest_by_mpi};
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &ranks.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks.count);
    int status = ddsl_main_on_ranks(&model, argc, argv, &ranks);
    MPI_Finalize();
    return status;
}
