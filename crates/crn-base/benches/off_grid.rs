//! Packets decoded from senders that share nothing, and the receiver's speed on them.
//!
//! `cargo bench -p crn-base --bench off_grid -- [WORD] [SCALE] [SEED]` runs the cases whose name holds the word, with so
//! many times their trials. Without a seed it draws one, and prints it.

#[allow(dead_code, reason = "the benchmark needs only part of what the tests share")]
#[path = "../../../tests/support/free.rs"]
mod free;
#[path = "../tests/station/unslotted.rs"]
mod unslotted;

use std::time::{Instant, SystemTime};

use unslotted::{Case, DECOYS, Score};

const BASE: Case = Case::PAIR;

/// Each with its trials. A trial is a collision, or with many packets a band that is never idle.
const CASES: [(&str, Case, usize); 14] = [
    ("2x1", BASE, 1000),
    ("4x1", Case { senders: 4, ..BASE }, 500),
    ("4x1 close", Case { senders: 4, spread_slots: 0.1, ..BASE }, 200),
    ("6x1", Case { senders: 6, ..BASE }, 200),
    ("8x2", Case { senders: 8, copies: 2, ..BASE }, 100),
    ("8x4", Case { senders: 8, copies: 4, ..BASE }, 100),
    ("16x4", Case { senders: 16, copies: 4, ..BASE }, 20),
    ("16x8", Case { senders: 16, copies: 8, ..BASE }, 40),
    ("8x8 at 0 dB", Case { senders: 8, copies: 8, snr_db: 0.0, ..BASE }, 60),
    ("3x2 at 915 MHz", Case { senders: 3, copies: 2, ..BASE }, 300),
    ("3x2 at 2.4 GHz", Case { senders: 3, copies: 2, carrier_hz: 2.4e9, ..BASE }, 300),
    ("4x2 always", Case { senders: 4, copies: 2, packets: 50, ..BASE }, 40),
    ("4x2 short, always", Case { senders: 4, copies: 2, packets: 50, bytes: 5, ..BASE }, 20),
    ("3x1 short, always", Case { senders: 3, packets: 100, bytes: 5, ..BASE }, 20),
];

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let scale: f64 = arguments.get(1).map_or(1.0, |word| word.parse().expect("a scale"));
    let now = || SystemTime::UNIX_EPOCH.elapsed().expect("a clock").as_secs();
    let seed = arguments.get(2).map_or_else(now, |word| word.parse().expect("a seed"));
    println!(
        "seed {seed}\n{:<18}{:>16}{:>20}{:>7}{:>9}{:>12}",
        "senders x copies", "decoded", "95% interval", "wrong", "unseen", "real time"
    );
    for (name, case, trials) in CASES.iter().filter(|case| arguments.first().is_none_or(|word| case.0.contains(word))) {
        let (mut scores, mut busy_s, mut air_s) = (Vec::new(), 0.0, 0.0);
        // Many collisions share one stream, so that the receiver cannot rely on a fresh start.
        let (trials, each) = ((*trials as f64 * scale).ceil() as usize, if case.packets == 1 { 10 } else { 1 });
        for stream in 0..trials.div_ceil(each) {
            let scene = case.scene(each, seed << 20 | stream as u64);
            let began = Instant::now();
            let events = unslotted::hear(&scene.samples);
            (busy_s, air_s) = (busy_s + began.elapsed().as_secs_f64(), air_s + scene.samples.len() as f64 / 2e6);
            scores.push(scene.score(&events));
        }
        let total = |part: fn(&Score) -> usize| scores.iter().map(part).sum::<usize>();
        let (decoded, sent, streams) = (total(|score| score.decoded), total(|score| score.sent), scores.len() as f64);
        // Packets of one collision fail together, so the interval is over streams. Few streams can agree by chance, so it
        // is never narrower than the rule of three, over the stretches in which every sender sends one packet.
        let share = decoded as f64 / sent as f64;
        let scatter: f64 = scores.iter().map(|score| (score.decoded as f64 / score.sent as f64 - share).powi(2)).sum();
        let half = (2.1 * (scatter / (streams * (streams - 1.0).max(1.0))).sqrt())
            .max(3.0 * case.senders as f64 / sent as f64);
        let interval =
            format!("{:.1}% ({:.1}-{:.1})", 100.0 * share, 100.0 * (share - half), (100.0 * (share + half)).min(100.0));
        let (count, wrong, unseen) =
            (format!("{decoded} of {sent}"), total(|score| score.wrong), total(|score| score.unseen));
        println!("{name:<18}{count:>16}{interval:>20}{wrong:>7}{unseen:>9}{:>11.2}x", air_s / busy_s);
    }
    for name in DECOYS.iter().filter(|_| arguments.first().is_none_or(|word| "decoys".contains(word))) {
        let samples = unslotted::decoy(name, (2000.0 * scale) as usize, seed);
        let began = Instant::now();
        let events = unslotted::hear(&samples);
        let speed = samples.len() as f64 / 2e6 / began.elapsed().as_secs_f64();
        let packets = events.iter().filter(|event| matches!(event, crn_base::Event::Packet(_))).count();
        println!("{name:<18}{:>16}{:>20}{packets:>7}{:>9}{speed:>11.2}x", "", "", "");
    }
}
