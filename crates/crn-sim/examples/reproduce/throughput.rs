//! Throughput at the kappas that radios reach, beside the rivals.

use std::num::{NonZeroU64, NonZeroUsize};

use crn_protocol::{Batch, Decodable, Informed, Lanes, Poisson, Policy, Seed};
use crn_sim::rivals::{RIVALS, Settings};
use crn_sim::workload::Bursts;
use crn_sim::{Coded, Protocol, Simulation, Totals};

use crate::page::{Section, claim, count, kappa, mean, paper, simulate, table};

const KAPPAS: [u32; 4] = [4, 8, 16, 64];
const FRAME_SLOTS: NonZeroU64 = NonZeroU64::new(200).unwrap();
const SEEDS: u64 = 100;
const POISSON_SEEDS: u64 = 20;
const POISSON_SLOTS: u64 = 200_000;

/// How packets arrive.
#[derive(Clone, Copy)]
enum Load {
    Batch(u64),
    Poisson(f64),
    /// So many packets for each frame of 200 slots.
    Frames(u64),
}

fn measure(protocol: impl Fn(u64) -> Box<dyn Protocol> + Sync, load: Load, figure: fn(&Totals) -> f64) -> (f64, f64) {
    let run = |seed: u64| -> Simulation {
        match load {
            Load::Batch(packets) => simulate(protocol(seed), Batch(packets), u64::MAX),
            Load::Frames(packets) => simulate(protocol(seed), Bursts::new(packets, FRAME_SLOTS), POISSON_SLOTS),
            Load::Poisson(rate) => {
                simulate(protocol(seed), Poisson::new(rate, Seed(seed)).expect("in range"), POISSON_SLOTS)
            }
        }
    };
    mean(if matches!(load, Load::Batch(..=10_000)) { SEEDS } else { POISSON_SEEDS }, run, figure)
}

fn show((mean, interval): (f64, f64)) -> String {
    format!("{mean:.3} ± {interval:.3}")
}

fn informed(k: u32, seed: u64) -> Box<dyn Protocol> {
    Box::new(Coded::uniform(&Informed::new(kappa(k)), Lanes::ONE, Seed(seed)))
}

fn on_32_devices(policy: &dyn Policy, seed: u64) -> Box<dyn Protocol> {
    Box::new(Coded::on_devices(policy, NonZeroUsize::new(32).expect("not zero"), Lanes::ONE, Seed(seed)))
}

fn rival(name: &str, open_loop: bool, seed: u64) -> Box<dyn Protocol> {
    let mut settings = Settings::new(Seed(seed));
    settings.open_loop = open_loop;
    RIVALS.iter().find(|rival| rival.name == name).expect("a known rival").build(&settings)
}

fn latency(totals: &Totals) -> f64 {
    totals.latency.mean().unwrap_or(f64::NAN)
}

fn coded_table() -> String {
    type Build = fn(u32, u64) -> Box<dyn Protocol>;
    let rows: [(&str, Build, Load); 6] = [
        ("`decodable`, a batch of 10,000", paper, Load::Batch(10_000)),
        ("`decodable`, 500 on 32 devices", |k, seed| on_32_devices(&Decodable::new(kappa(k)), seed), Load::Batch(500)),
        ("`decodable`, Poisson at 0.95", paper, Load::Poisson(0.95)),
        ("`informed`, a batch of 10,000", informed, Load::Batch(10_000)),
        ("`informed`, 500 on 32 devices", |k, seed| on_32_devices(&Informed::new(kappa(k)), seed), Load::Batch(500)),
        ("`informed`, Poisson at 1.2", informed, Load::Poisson(1.2)),
    ];
    let row =
        |name: &str, cell: &dyn Fn(u32) -> String| [name.to_owned()].into_iter().chain(KAPPAS.map(cell)).collect();
    let throughputs =
        rows.map(|(name, build, load)| row(name, &|k| show(measure(|seed| build(k, seed), load, Totals::throughput))));
    let delay = |k: u32| match measure(|seed| informed(k, seed), Load::Poisson(0.95), latency) {
        (mean, _) if mean > 1000.0 => "overloaded".to_owned(),
        (mean, interval) => format!("{mean:.1} ± {interval:.1}"),
    };
    let delays = row("`informed`, mean latency in slots at Poisson 0.95", &delay);
    table(&["Case", "κ = 4", "8", "16", "64"], throughputs.into_iter().chain([delays]))
}

fn published_table() -> String {
    let cases = [
        ("aloha-ideal", false, Load::Batch(10_000), 0.368),
        ("aloha", false, Load::Poisson(0.4), 0.368),
        ("cjp", false, Load::Batch(100_000), 0.368),
        ("fcfs", false, Load::Poisson(0.5), 0.487),
        ("sicta", false, Load::Batch(10_000), 0.693),
        ("crdsa", true, Load::Frames(130), 0.55),
        ("crdsa", true, Load::Poisson(0.65), 0.55),
        ("irsa", true, Load::Frames(160), 0.77),
        ("irsa", true, Load::Poisson(0.8), 0.77),
    ];
    let row = |(name, open_loop, load, published): (&str, bool, Load, f64)| {
        let flags = match load {
            Load::Batch(packets) => format!("--packets {packets}"),
            Load::Frames(packets) => format!("--burst {packets} --period {FRAME_SLOTS} --slots {POISSON_SLOTS}"),
            Load::Poisson(rate) => format!("--rate {rate} --slots {POISSON_SLOTS}"),
        };
        let measured = measure(|seed| rival(name, open_loop, seed), load, Totals::throughput);
        vec![
            format!("`{name} {flags}{}`", if open_loop { " --open-loop" } else { "" }),
            published.to_string(),
            show(measured),
        ]
    };
    table(&["`crn sim --policy`", "Expected", "Measured"], cases.map(row))
}

fn comparison_table() -> String {
    let row = |name: String, protocol: &(dyn Fn(u64) -> Box<dyn Protocol> + Sync)| {
        let energy =
            measure(protocol, Load::Batch(10_000), |totals| totals.transmissions as f64 / totals.delivered as f64).0;
        let [batch, overloaded] =
            [Load::Batch(10_000), Load::Poisson(1.2)].map(|load| show(measure(protocol, load, Totals::throughput)));
        vec![
            name,
            batch,
            overloaded,
            format!("{energy:.1}"),
            format!("{:.1}", measure(protocol, Load::Poisson(0.2), latency).0),
        ]
    };
    let coded = [
        row("`decodable`, κ = 8".into(), &|seed| paper(8, seed)),
        row("`informed`, κ = 8".into(), &|seed| informed(8, seed)),
    ];
    let rivals = RIVALS.iter().map(|each| row(format!("`{}`", each.name), &|seed| rival(each.name, false, seed)));
    let head = [
        "Policy",
        "A batch of 10,000",
        "Poisson at 1.2",
        "Transmissions a packet, in the batch",
        "Mean latency at Poisson 0.2",
    ];
    table(&head, coded.into_iter().chain(rivals))
}

pub fn section() -> Section {
    let sustained = |k: u32| measure(|seed| paper(k, seed), Load::Poisson(1.0), Totals::throughput).0;
    let by_kappa = [4, 8, 16, 64, 256].map(|k| (k, sustained(k)));
    let listed = by_kappa.map(|(k, throughput)| format!("{throughput:.2} at κ = {k}")).join(", ");
    let passes = (2..=64).find(|&k| sustained(k) > 0.568);
    let sizes = [100, 1000, 10_000, 100_000];
    let beb =
        sizes.map(|packets| measure(|seed| rival("beb", false, seed), Load::Batch(packets), Totals::throughput).0);
    let scaled = sizes
        .iter()
        .zip(beb)
        .map(|(&n, throughput)| format!("{:.2} at n = {}", throughput * (n as f64).ln(), count(n)));
    Section {
        claims: vec![
            claim(
                "Throughput nears 1 as κ grows",
                "1 - Θ(1 / log κ)",
                format!("Under Poisson arrivals at 1: {listed}"),
                by_kappa.is_sorted_by(|a, b| a.1 < b.1 + 0.01),
                "κ ≥ 2",
            ),
            claim(
                "It passes the limit of uncoded channels",
                "over 0.568",
                passes.map_or("Not up to κ = 64".into(), |k| format!("From κ = {k}, under Poisson arrivals at 1")),
                passes.is_some(),
                "Proved from κ ≈ 106,000",
            ),
            claim(
                "Exponential backoff on a batch",
                "Θ(1 / log n)",
                format!("Throughput × ln n is {}", scaled.collect::<Vec<_>>().join(", ")),
                beb.is_sorted_by(|a, b| a > b),
                "No κ",
            ),
        ],
        text: format!(
            "## Throughput at a small κ

Packets a slot, with 95% intervals: {SEEDS} seeds for a batch up to 10,000, and otherwise {POISSON_SEEDS}. A Poisson run
is {slots} slots. Every packet is its own agent unless devices are named. Overloaded, the paper's policy falls well
below what it achieves on a batch; `informed` does not.

{}
## The rivals

Each runs on [the channel that it was designed for](../reference/policies.md#rivals-in-the-slot-model). First their published figures. CRDSA and IRSA
reach theirs with a fixed number of packets in each frame, and fall short with Poisson arrivals at the same load.

{}
The expected figures are the published ones, but for `irsa`. Its author reports nearly 0.8, and 0.77 is from a separate
simulation of our own.

Then all under the same workloads. The coded policies need a receiver that separates up to κ senders, and `informed`
one that counts them, so this compares channels as much as protocols. A coded packet is also sent in every slot of its
epoch, which shows in its transmissions. `aloha` and `fcfs` are tuned for steady arrivals below their capacity, so the
first two columns do not show their best.

{}",
            coded_table(),
            published_table(),
            comparison_table(),
            slots = count(POISSON_SLOTS)
        ),
    }
}
