#!/bin/sh
# The supply of capital at each row of sweep.csv, on a Slurm cluster. Submit it from this folder, which all
# nodes must see: sbatch sweep.sbatch. If the time runs out, submit it again, and it resumes.
#SBATCH --job-name=aiyagari
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=00:10:00
#SBATCH --requeue
set -eu

# Built inside the job, since the tuned flags suit the processor that compiles. Where the nodes differ among
# themselves, name the oldest: export CFLAGS=-march=x86-64-v3.
ddsl-gen build . --mpi -o solver

# Some sites need srun --mpi=pmix, or mpirun.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" ./solver sweep sweep.csv --out results --threads "$SLURM_CPUS_PER_TASK"
