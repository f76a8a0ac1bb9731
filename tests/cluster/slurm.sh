#!/usr/bin/env bash
# Opt-in: start a one-node SLURM on loopback, send the demo through it, compare its metrics.tsv
# with a local run's, and stop the cluster. Arguments name studies; all of them by default.
# Needs root, and Debian's slurmctld, slurmd, slurm-client and munge. Use a throwaway machine.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# The executor plugin drops SLURM_CONF, so the config has to be at its default path.
conf=/etc/slurm/slurm.conf

fail() {
    echo "error: $*" >&2
    exit 1
}

[[ ! -e $conf && ! -L $conf ]] || fail "$conf exists: this machine has a SLURM of its own"
[[ $EUID == 0 ]] || fail "the SLURM daemons need root"
for tool in slurmctld slurmd sbatch munged; do
    command -v $tool >/dev/null || fail "no $tool: apt-get install slurmctld slurmd slurm-client munge"
done

scratch=$(mktemp -d)
chmod 755 "$scratch"
daemons=()
stop() {
    status=$?
    timeout 10 scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -f $conf
    if [[ $status == 0 ]]; then rm -rf "$scratch"; else echo "Kept for its logs: $scratch" >&2; fi
}
trap stop EXIT

host=$(hostname -s)
mkdir -p "$(dirname $conf)" "$scratch"/{state,spool}
cat >$conf <<CONF
ClusterName=ecgflow
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$scratch/munge.socket
SlurmUser=root
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
# With no accounting database, squeue is the only record of a finished job.
MinJobAge=7200
NodeName=$host NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1200)}' /proc/meminfo)
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

(umask 077 && head -c 128 /dev/urandom >"$scratch/munge.key")
munged --foreground --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
    --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" 2>"$scratch/munged.log" &
daemons+=($!)
sleep 1
slurmctld -D 2>"$scratch/slurmctld.log" &
daemons+=($!)
slurmd -D 2>"$scratch/slurmd.log" &
daemons+=($!)
for _ in {1..60}; do
    [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]] && break
    sleep 1
done
[[ $(sinfo --noheader --format=%T) == idle ]] || fail "the node did not come up"

"$root/run" demo "$@" --workdir "$scratch/cluster run" --profile slurm -- \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
    --seconds-between-status-checks 2
"$root/run" demo "$@" --workdir "$scratch/local"

cmp "$scratch"/{"cluster run",local}/results/demo/metrics.tsv
jobs=$(squeue --noheader --states=all --format='%T %k')
! grep -v ^COMPLETED <<<"$jobs" || fail "those jobs did not complete"
! grep -E 'rule_(download|mlflow)' <<<"$jobs" || fail "those jobs left the submit host"
echo "SLURM ran $(grep -c . <<<"$jobs") jobs, and metrics.tsv is the same as the local run's."
