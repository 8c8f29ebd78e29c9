#!/bin/sh
# Runs sweeps inside one Slurm job: a coordinator on the first node, and a worker on every node.
#
#   sbatch --nodes=4 --cpus-per-task=32 --time=4:00:00 sweep.sbatch RESULTS.db SWEEP.toml... [--load FILE] [submit's flags]
#
# Run again, it computes what is missing. BROADFARM is the program, at a path that all nodes see.
# docs/batch-systems.md has the other variables.
#
#SBATCH --job-name=broadfarm
#SBATCH --ntasks-per-node=1
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --output=broadfarm-%j.log
#SBATCH --open-mode=append

fail() { echo "$1" >&2 && exit 2; }

[ $# -ge 2 ] || fail "usage: sbatch [OPTIONS] sweep.sbatch RESULTS.db SWEEP.toml... [--load FILE]"
program=$(command -v "${BROADFARM:-broadfarm}") || fail "cannot find broadfarm; put it on the PATH, or set BROADFARM to its path"
results=$1
shift
# These may be left from the job, on another node or cluster, from which this one was submitted.
[ -d "$TMPDIR" ] || unset TMPDIR
unset SLURM_CLUSTERS
trap '' USR1 USR2
exec "$program" batch-job slurm --program="$program" --db="$results" "$@"
