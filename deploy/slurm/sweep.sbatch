#!/bin/bash
# Runs sweeps inside one Slurm job: a coordinator on the first node, and a worker on every node.
#
#   sbatch --nodes=4 --cpus-per-task=32 --time=4:00:00 sweep.sbatch RESULTS.db SWEEP.toml... [submit's flags]
#
# SQLite must not be written over a network file system, so the coordinator works on the node's own
# disk and RESULTS.db is only ever replaced by a complete snapshot. Run again, it does what is missing.
#
#   BROADFARM             the program, at a path that all nodes see [broadfarm]
#   BROADFARM_SCRATCH     a folder on the node's own disk [$SLURM_TMPDIR, $TMPDIR or /tmp]
#   BROADFARM_SNAPSHOT_S  seconds between snapshots, and so the most that a node's crash loses [300]
#
#SBATCH --job-name=broadfarm
#SBATCH --ntasks-per-node=1
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --output=broadfarm-%j.log
#SBATCH --open-mode=append

# No `set -e`: Slurm signals every process of the job, and the results must be saved all the same.
set -u

say() { printf 'sweep.sbatch: %s\n' "$1" >&2; }

fail() {
    say "$1"
    exit "${2:-1}"
}

is_running() { kill -0 "$1" 2>/dev/null; }

# Two jobs would overwrite each other's snapshots. File locks are not to be had on every cluster.
claim_results() {
    local claim job active
    mkdir -p "$shared" && touch "$shared/job-$SLURM_JOB_ID" || exit 1
    for claim in "$shared"/job-*; do
        job=${claim##*/job-}
        [[ $job == "$SLURM_JOB_ID" ]] && continue
        active=$(squeue --noheader --all --states=RUNNING,SUSPENDED,COMPLETING --format=%A) || exit 1
        grep -qxF -- "$job" <<<"$active" && fail "job $job is already working on $results"
        rm -f "$claim"
    done
}

copy_results_to_node() {
    local scratch=${BROADFARM_SCRATCH:-${SLURM_TMPDIR:-${TMPDIR:-/tmp}}} suffix
    case $(stat --file-system --format=%T -- "$scratch") in
    nfs* | lustre | gpfs | fhgfs | ceph | panfs | cifs | smb* | *afs)
        fail "$scratch is on a network file system; set BROADFARM_SCRATCH to a folder on the node's own disk" 2
        ;;
    esac
    on_node=$(mktemp -d "$scratch/broadfarm-$SLURM_JOB_ID-XXXXXX") || exit 1
    # A local run that was killed has its last results in the write-ahead log.
    for suffix in '' -wal; do
        [[ ! -e $results$suffix ]] || cp -- "$results$suffix" "$on_node/farm.db$suffix" || exit 1
    done
}

# Takes the folder for the access files and the address to listen on. Returns once it answers.
start_coordinator() {
    client=$1/client.access
    # An earlier run's file leads to another node.
    rm -f "$client"
    "$broadfarm" coordinator --db "$on_node/farm.db" --access-dir "$1" --listen "$2" &
    coordinator=$!
    until [[ -e $client ]]; do
        is_running "$coordinator" || return 1
        sleep 0.1
    done
    "$broadfarm" status --access "$client" >/dev/null
}

stop_coordinator() {
    [[ -n $coordinator ]] || return 0
    kill -TERM "$coordinator" 2>/dev/null
    # A signal to this script ends `wait` early.
    while is_running "$coordinator"; do wait "$coordinator"; done
    coordinator=
}

snapshot() { "$broadfarm" pull --access "$client" --db "$@" >/dev/null; }

stop_workers() {
    local deadline=$((SECONDS + 10))
    if [[ $signal == stop ]]; then
        # Slurm has signalled the workers and the coordinator alike, and they need one to hand in to.
        stop_coordinator
        start_coordinator "$shared" "0.0.0.0:$port" || return
    else
        # A SIGTERM to srun would kill them before they hand in.
        scancel --signal=TERM "$SLURM_JOB_ID"
    fi
    while is_running "$workers" && ((SECONDS < deadline)); do sleep 0.1; done
}

# Slurm's signal may have ended the coordinator already, so a new one, which no worker can reach,
# serves the last snapshot. Another signal may end that one too, hence the second try.
save_results() {
    local file
    for file in "$results" "$results" "$results.job-$SLURM_JOB_ID.db"; do
        stop_coordinator
        if start_coordinator "$on_node" 127.0.0.1:0 && snapshot "$file"; then
            has_unsaved_results=false
            say "saved the results in $file"
            [[ $file == "$results" ]]
            return
        fi
    done
    say "could not save the results; they are in $on_node/farm.db on $HOSTNAME"
    return 1
}

clean_up() {
    [[ -z $follower ]] || kill -TERM "$follower" 2>/dev/null
    stop_coordinator
    $has_unsaved_results || [[ -z $on_node ]] || rm -rf "$on_node"
    rm -f "$shared/job-$SLURM_JOB_ID"
}

# Returns when the sweeps end, a signal comes, or the coordinator or all workers are gone.
watch_sweeps() {
    local due=$((SECONDS + snapshot_s))
    while [[ -z $signal ]] && is_running "$follower" && is_running "$coordinator" && is_running "$workers"; do
        sleep 0.5
        if ((SECONDS >= due)) && [[ -z $signal ]]; then
            snapshot "$results" || say "could not write a snapshot; trying again in $snapshot_s s"
            due=$((SECONDS + snapshot_s))
        fi
    done
}

main() {
    if [[ -z ${SLURM_JOB_ID:-} ]] || (($# < 2)); then
        fail "usage: sbatch [OPTIONS] sweep.sbatch RESULTS.db SWEEP.toml..." 2
    fi
    broadfarm=$(command -v "${BROADFARM:-broadfarm}") ||
        fail "cannot find broadfarm; put it on the PATH, or set BROADFARM to its path" 2
    snapshot_s=${BROADFARM_SNAPSHOT_S:-300}
    [[ $snapshot_s =~ ^[1-9][0-9]*$ ]] || fail "BROADFARM_SNAPSHOT_S must be a whole number of seconds" 2
    [[ $1 != *.toml ]] || fail "the first argument is the database of results, not a sweep file" 2
    results=$(realpath --canonicalize-missing -- "$1") || exit 2
    shift
    shared=$results.farm
    on_node='' coordinator='' follower='' signal='' has_unsaved_results=false
    trap clean_up EXIT
    trap 'signal=${signal:-time-limit}' USR1
    trap 'signal=stop' TERM INT

    claim_results
    copy_results_to_node
    start_coordinator "$shared" 0.0.0.0:0 || fail "the coordinator did not start"
    port=$(sed -n 's/^address = ".*:\([0-9]*\)"$/\1/p' "$client")
    "$broadfarm" submit --access "$client" "$@" || exit
    # Only this snapshot may replace a database that is no snapshot: it holds all that was there.
    snapshot "$results" --force || exit

    has_unsaved_results=true
    srun --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 --kill-on-bad-exit=0 --wait=0 --export=ALL \
        ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} \
        "$broadfarm" worker --access "$shared/worker.access" --access-wait 120 &
    workers=$!
    "$broadfarm" submit --access "$client" --wait "$@" &
    follower=$!
    watch_sweeps

    local outcome=1 status=''
    is_running "$follower" || {
        wait "$follower"
        outcome=$? follower=''
    }
    stop_workers
    [[ $signal != time-limit ]] || status=$("$broadfarm" status --access "$client" --json)
    save_results || exit 1
    ((outcome == 0)) && exit 0
    [[ $signal != stop ]] || fail "stopped; requeued or submitted again, the job goes on from here"
    [[ $signal == time-limit && -n $follower ]] || fail "some trials have no result; submit the same job again to go on"
    # Or the job would go round for ever.
    [[ $status =~ \"trials_stored\":[1-9] ]] || fail "no trial ended before the time limit; ask for a longer --time"
    say "the time limit is near; requeueing"
    clean_up
    scontrol requeue "$SLURM_JOB_ID"
}

main "$@"
