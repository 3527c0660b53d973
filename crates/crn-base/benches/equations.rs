//! How often one slot gives its GF(2^8) equation, by senders, SNR and misalignment. The receiver is told the slot grid
//! and nothing else, and has never heard these senders before.

#[allow(dead_code)]
#[path = "../tests/station/scene.rs"]
mod scene;

use crn_channel::Profile;

use crate::scene::Scene;

const SLOTS: u64 = 500;

fn main() {
    let locked = |change: fn(&mut Profile)| {
        let mut profile = Profile::LOCKED;
        change(&mut profile);
        profile
    };
    let by_snr = [0.0, 3.0, 6.0, 9.0, 12.0, 15.0, 20.0, 30.0]
        .map(|snr_db| (format!("`locked`, {snr_db} dB"), Profile::LOCKED, snr_db));
    let at_15_db = [
        ("Delays ±0.1", locked(|profile| profile.delay_spread_symbols = 0.1)),
        ("Delays ±0.25", locked(|profile| profile.delay_spread_symbols = 0.25)),
        ("Carriers ±100 Hz", locked(|profile| profile.frequency_spread_hz = 100.0)),
        ("Carriers ±300 Hz", locked(|profile| profile.frequency_spread_hz = 300.0)),
        ("`lab`", Profile::LAB),
        ("`rough`", Profile::ROUGH),
    ];
    println!("| Channel | 1 sender | 2 | 3 | 4 | 5 | 6 | 8 |\n|---|---|---|---|---|---|---|---|");
    for (name, profile, snr_db) in
        by_snr.into_iter().chain(at_15_db.map(|(name, profile)| (format!("{name}, 15 dB"), profile, 15.0)))
    {
        let shares = [1, 2, 3, 4, 5, 6, 8].map(|senders: u8| {
            let equations = |seed: u64| {
                let devices = (0..senders).map(|n| n.wrapping_mul(37).wrapping_add(seed as u8));
                Scene::new(profile, snr_db, seed).gf256(seed).send(devices, 0, 1).hear(8).diagnosis.equations
            };
            format!("{:.3}", (0..SLOTS).map(equations).sum::<u64>() as f64 / SLOTS as f64)
        });
        println!("| {name} | {} |", shares.join(" | "));
    }
}
