# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154
# Sourced by scripts/testbed: the flags of the air and of each node, from its options.

has_hackrf() { [[ $radio != usrp || $base_radio != usrp ]]; }

# Argument: base, or a device's id.
kind_of() {
    case $1,$radio in
    base,*) echo "$base_radio" ;;
    *[02468],mixed) echo hackrf ;;
    *,mixed) echo usrp ;;
    *) echo "$radio" ;;
    esac
}

# The user's own flags come last, and crn refuses one that is given twice. Arguments: a pattern, and those flags.
given() { [[ " ${*:2} " =~ \ --$1[\ =] ]]; }

# Spreads the HackRFs' crystals evenly from -20 to +20 ppm, the base station's first: it is 40 ppm from the last.
spread_crystals() {
    local id place=0 hackrfs=()
    for id in base $(seq 0 $((devices - 1))); do
        [[ $(kind_of "$id") != hackrf ]] || hackrfs+=("$id")
    done
    local steps=$((${#hackrfs[@]} > 1 ? ${#hackrfs[@]} - 1 : 1))
    for id in "${hackrfs[@]}"; do
        given "crystal[ =]$id" "${air_args[@]}" || air+=(--crystal "$id=$((40000 * place / steps - 20000))e-3")
        place=$((place + 1))
    done
}

# Leaves the air's flags in `air`.
plan_air() {
    air=()
    if has_hackrf; then
        given ppm "${air_args[@]}" || spread_crystals
        given drift-ppm "${air_args[@]}" || air+=(--drift-ppm 2)
        # A core for each radio is ample. Half speed at most, so that a short stall of the host is no underflow.
        local percent=$((100 * $(nproc) / (devices + 1)))
        [[ -n $speed ]] || printf -v speed 0.%02d $((percent > 50 ? 50 : percent < 1 ? 1 : percent))
    fi
    [[ -n $speed ]] || return 0
    ! given '(speed|real-time)' "${air_args[@]}" || refuse "set the air's pace with --speed X, and not in --air-args"
    air+=(--real-time --speed "$speed")
    [[ ! $speed =~ ^0*\. ]] || echo "testbed: the air's clock is slowed to $speed of real time; --speed changes that" >&2
}

# Leaves a node's flags in `node`, and its variables in `environment`. Argument: base, or a device's id.
plan_node() {
    local own=("${device_args[@]}") beacon='' listen=${control:-}
    [[ $1 != base ]] || own=("${base_args[@]}") listen=127.0.0.1:0
    # These frequencies exist only in the simulated air.
    node=(--uplink-hz 915M)
    if [[ $(kind_of "$1") == hackrf ]]; then
        environment=("LD_LIBRARY_PATH=$drivers${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}" "CRN_AIR=$address" "CRN_HACKRF=$1")
        node+=(--config "$root/hw/hackrf.toml" --radio driver=hackrf)
    else
        environment=("SOAPY_SDR_PLUGIN_PATH=$drivers")
        node+=(--config "$root/hw/virtual.toml" --radio "driver=crnair,air=$address,serial=$1")
        [[ $base_radio != usrp || $radio == hackrf ]] || beacon=yes
        [[ -z $beacon ]] || node+=(--downlink-hz 925M)
        [[ -z $speed ]] || given queue-ms "${own[@]}" || node+=(--queue-ms 200)
        # The air is quickest when all radios have one rate.
        ! has_hackrf || given sample-rate "${own[@]}" || node+=(--sample-rate 8M)
    fi
    if has_hackrf && [[ $1 == base || -z $beacon ]]; then
        given control "${own[@]}" || node+=(--control "$listen")
    fi
}
