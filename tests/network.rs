//! `crn run` delivers a batch, at the throughput of the slot model.

use std::collections::BTreeSet;

use crate::support::cli::Scratch;
use crate::support::report::{Kind, Report};

/// Runs the default batch, 500 packets on 32 devices over `lab` at 10 dB, on each of 20 seeds.
fn mean_throughput(kappa: usize) -> f64 {
    let run = |seed| {
        let report = Scratch::new().json(&format!("run --kappa {kappa} --seed {seed}"));
        report.assert_batch_delivered(500, 32);
        assert_epochs_are_legal(&report, kappa, 1);
        500.0 / report.count("slots") as f64
    };
    let throughputs: Vec<f64> = (1..=20).map(run).collect();
    let mean = throughputs.iter().sum::<f64>() / throughputs.len() as f64;
    println!("kappa {kappa}: mean throughput {mean:.3} over {throughputs:.3?}");
    mean
}

/// Throughput means nothing unless every slot is counted and no epoch beats the protocol's limits.
fn assert_epochs_are_legal(report: &Report, kappa: usize, lanes: usize) {
    let mut next: Vec<usize> = (0..lanes).collect();
    for epoch in &report.epochs {
        assert_eq!(epoch.start, next[epoch.lane], "{epoch:?} does not follow its lane's last epoch");
        next[epoch.lane] += epoch.slots * lanes;
        let legal = match epoch.kind {
            Kind::Silent => (epoch.size, epoch.slots) == (0, 1),
            Kind::Successful => 1 <= epoch.size && epoch.size <= epoch.slots && epoch.slots <= kappa,
            Kind::Overfull => 1 <= epoch.size && epoch.slots <= kappa,
        };
        assert!(legal, "{epoch:?} at kappa {kappa}");
    }
    assert_eq!(report.epochs.iter().map(|epoch| epoch.slots).sum::<usize>(), report.count("slots"));
}

#[test]
fn kappa_8_delivers_everything_at_a_throughput_of_0_69() {
    assert!(mean_throughput(8) >= 0.69);
}

#[test]
fn kappa_16_delivers_everything_at_a_throughput_of_0_90() {
    assert!(mean_throughput(16) >= 0.90);
}

#[test]
fn the_rough_channel_delivers_everything() {
    let report = Scratch::new().json("run --channel rough");
    report.assert_batch_delivered(500, 32);
    println!("rough: throughput {:.3}", report.figure("throughput"));
}

#[test]
fn the_ideal_and_locked_channels_deliver_everything() {
    for channel in ["ideal", "locked"] {
        Scratch::new().json(&format!("run --channel {channel} --packets 100")).assert_batch_delivered(100, 32);
    }
}

#[test]
fn four_lanes_deliver_everything() {
    let report = Scratch::new().json("run --lanes 4");
    report.assert_batch_delivered(500, 32);
    assert_epochs_are_legal(&report, 8, 4);
    let used: BTreeSet<_> = report.epochs_of(Kind::Successful).map(|epoch| epoch.lane).collect();
    assert_eq!(used, BTreeSet::from([0, 1, 2, 3]));
    println!("4 lanes: throughput {:.3}", report.figure("throughput"));
}

#[test]
fn all_256_devices_deliver_everything() {
    let report = Scratch::new().json("run --devices 256");
    report.assert_batch_delivered(500, 256);
    println!("256 devices: throughput {:.3}", report.figure("throughput"));
}

#[test]
fn the_seed_decides_the_output() {
    let [first, again, other] = [7, 7, 8].map(|seed| Scratch::new().json(&format!("run --packets 100 --seed {seed}")));
    assert_eq!(first.epochs, again.epochs);
    assert_eq!(first.deliveries, again.deliveries);
    for key in ["slots", "throughput", "mean_latency"] {
        assert_eq!(first.figure(key), again.figure(key), "{key}");
    }
    assert_ne!(first.epochs, other.epochs);
}

#[test]
fn run_without_arguments_prints_a_short_summary() {
    let printed = String::from_utf8(Scratch::new().crn("run").exits(0).stdout).unwrap();
    assert!(printed.contains("500") && printed.to_lowercase().contains("throughput"), "{printed}");
    assert!(printed.lines().count() <= 40, "{printed}");
}

#[test]
fn informed_with_early_epochs_passes_one_packet_a_slot() {
    for (kappa, least) in [(8, 2.1), (16, 2.6)] {
        let report =
            Scratch::new().json(&format!("run --policy informed --early --kappa {kappa} --devices 256 --packets 1500"));
        report.assert_batch_delivered(1500, 256);
        assert!(report.figure("throughput") >= least, "kappa {kappa}: {}", report.figure("throughput"));
    }
}

#[test]
fn at_minus_4_db_informed_carries_0_7_packets_a_slot() {
    let report = Scratch::new().json("run --policy informed --kappa 16 --snr-db -4 --devices 256 --packets 600");
    report.assert_batch_delivered(600, 256);
    assert!(report.figure("throughput") >= 0.7, "{}", report.figure("throughput"));
}

#[test]
fn a_full_backlog_is_served_fairly_on_the_rough_channel() {
    let fairness = |flags: &str| {
        let report = Scratch::new().json(&format!("run --channel rough --rate 32 {flags}"));
        let shares: Vec<f64> = (0..32).map(|device| report.delivered_by(device) as f64).collect();
        let jain = shares.iter().sum::<f64>().powi(2) / (32.0 * shares.iter().map(|n| n * n).sum::<f64>());
        assert!((report.figure("fairness") - jain).abs() < 1e-9);
        jain
    };
    assert!(fairness("--policy informed --early --slots 700") >= 0.95);
    assert!(fairness("--policy decodable --slots 1800") >= 0.95);
    // Whoever gets through starts again with a window of one slot, and keeps the channel.
    assert!(fairness("--policy beb --slots 400") < 0.5);
}
