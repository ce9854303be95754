#!/bin/bash
# Many state points, handed to the ranks as they become free.
#   sbatch jobs/sweep.sbatch INPUT [swlhpc options]
# Submit it from a shell in which `swlhpc` works. If time runs out, the job saves: submit it again.
#SBATCH --job-name=swlhpc-sweep
#SBATCH --ntasks=64
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00
#SBATCH --signal=USR1@120
#SBATCH --output=%x-%j.log

# pmi2 suits MPICH and Intel MPI. For Open MPI, submit with SLURM_MPI_TYPE=pmix.
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --wait=60 swlhpc "${1:?name the input file}" "${@:2}"
