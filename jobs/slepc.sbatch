#!/bin/bash
# Very large transfer matrices, each divided among all the ranks of several nodes.
#   sbatch jobs/slepc.sbatch INPUT [swlhpc, PETSc and SLEPc options]
# The input needs [convergence] with solver = slepc. `swlhpc INPUT --check` gives the memory to ask for.
# Submit it from a shell in which `swlhpc doctor` finds SLEPc.
#SBATCH --job-name=swlhpc-slepc
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --output=%x-%j.log

# pmi2 suits MPICH and Intel MPI. For Open MPI, submit with SLURM_MPI_TYPE=pmix.
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --wait=60 swlhpc "${1:?name the input file}" -log_view "${@:2}"
