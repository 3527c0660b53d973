//! Keys of the summary and the settings, in words and with their units.

/// Those that their own words do not explain.
const LABELS: &[(&str, &str)] = &[
    ("offered", "Packets offered"),
    ("delivered", "Packets delivered"),
    ("corrupt", "Packets delivered with a wrong payload"),
    ("duplicates", "Packets delivered twice"),
    ("lost", "Packets given up"),
    ("loss", "Share of packets lost"),
    ("throughput", "Throughput, packets a slot"),
    ("traffic_throughput", "Throughput while busy, packets a slot"),
    ("bits_per_second_per_hz", "Spectral efficiency, bit/s/Hz"),
    ("mean_latency", "Mean latency, slots"),
    ("p50_latency", "Median latency, slots"),
    ("p90_latency", "90th percentile of latency, slots"),
    ("p99_latency", "99th percentile of latency, slots"),
    ("max_latency", "Longest latency, slots"),
    ("backlog", "Final backlog, packets"),
    ("mean_backlog", "Mean backlog, packets"),
    ("peak_backlog", "Peak backlog, packets"),
    ("transmissions_per_packet", "Energy, transmissions a packet"),
    ("eb_n0_db", "Eb/N0 for each delivered bit, dB"),
    ("fairness", "Fairness, Jain's index"),
    ("mean_contention", "Mean contention, expected senders"),
    ("largest_decoded", "Largest decoded epoch, senders"),
    ("extra_slots", "Extra slots for singular matrices"),
    ("rank_lost_epochs", "Epochs lost to a singular matrix"),
    ("salvaged", "Packets that those epochs delivered"),
    ("potential", "Final potential Φ"),
    ("potential_terms.n", "Its term N, the packets"),
    ("potential_terms.log_c", "Its term logC, for the contention"),
    ("potential_terms.s", "Its term s, for the least probability"),
    ("potential_terms.u", "Its term u, for inactive packets"),
    ("peak_potential", "Peak potential Φ"),
    ("longest_sparse_gap", "Longest gap between sparse events, slots"),
    ("rate", "Offered load, packets a slot"),
    ("packets", "Packets in the batch"),
    ("window", "Adversary's window, slots"),
    ("burst", "Burst, packets"),
    ("period", "Period, slots"),
    ("snr_db", "Es/N0 of one device, dB"),
    ("cfo_hz", "Carrier error, Hz"),
    ("sample_rate", "Sample rate, S/s"),
    ("symbol_rate", "Symbol rate, symbols/s"),
    ("swapped_iq", "I and Q swapped"),
    ("not_numbers", "Samples that were not finite numbers"),
    ("json", "JSON Lines"),
    ("jumps", "Jumps of the slot grid"),
];
const UNITS: [(&str, &str); 7] = [
    ("_hz", "Hz"),
    ("_db", "dB"),
    ("_ppm", "ppm"),
    ("_ms", "ms"),
    ("_rad", "rad"),
    ("_symbols", "symbols"),
    ("_bytes", "bytes"),
];

pub fn label(key: &str) -> String {
    if let Some((_, label)) = LABELS.iter().find(|known| known.0 == key) {
        return (*label).into();
    }
    if let Some(setting) = key.strip_prefix("defaults.") {
        return format!("{} (default)", label(setting));
    }
    let with_unit = UNITS.iter().find_map(|(suffix, unit)| Some(format!("{}, {unit}", key.strip_suffix(suffix)?)));
    let mut words = with_unit.unwrap_or_else(|| key.into()).replace(['_', '.'], " ");
    words.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    words
}
