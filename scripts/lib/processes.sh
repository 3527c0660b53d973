# shellcheck shell=bash
# Sourced by scripts/testbed: waits for and stops its child processes.

# The processes still to be waited for, by name.
declare -A pids=()
alive() { kill -0 "${pids[$1]}" 2>/dev/null; }
# Leaves the exit status of a process that has ended in `status`.
reap() {
    status=0
    wait "${pids[$1]}" 2>/dev/null || status=$?
    unset "pids[$1]"
}
# Arguments: a signal, the seconds to allow before killing, and names.
stop() {
    local name deadline=$((SECONDS + $2)) running=()
    for name in "${@:3}"; do
        [[ -n ${pids[$name]:-} ]] || continue
        running+=("$name")
        kill "-$1" "${pids[$name]}" 2>/dev/null || true
    done
    for name in "${running[@]}"; do
        while alive "$name" && ((SECONDS < deadline)); do sleep 0.05; done
        if alive "$name"; then kill -KILL "${pids[$name]}" 2>/dev/null || true; fi
        reap "$name"
    done
}
