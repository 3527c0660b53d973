//! Section 2, and the lemmas about single epochs.

use std::collections::BTreeSet;
use std::num::NonZeroU64;

use crn_protocol::{Batch, EpochKind, Poisson, Seed};
use crn_sim::Simulation;
use crn_sim::analysis::{Audit, Check};
use crn_sim::model::Channel;
use crn_sim::workload::Adversary;
use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::page::{Section, claim, count, kappa, paper, simulate, table};
use crate::stability::TACTICS;

pub fn model() -> Section {
    let (epochs, mismatches) =
        [2, 8, 64].map(windows_against_epochs).into_iter().fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
    let (size, slots) = (1..=4).find_map(|size| Some((size, singular_window(size)?))).unwrap_or_default();
    let name = |slot: &Vec<usize>| slot.iter().map(|&packet| char::from(b'a' + packet as u8)).collect::<String>();
    let example = slots.iter().map(name).collect::<Vec<_>>().join(", ");
    Section {
        claims: vec![
            claim(
                "Section 2: distinct columns are linearly independent",
                "rank j",
                format!(
                    "Slots with the senders {example} make a decoding event of size {size} with a lower rank. No smaller window does"
                ),
                slots.is_empty(),
                "κ ≥ 2",
            ),
            claim(
                "Lemma 2: successful epochs are the decoding windows",
                "no mismatch",
                format!("{mismatches} in {} epochs", count(epochs)),
                mismatches == 0,
                "κ ≥ 2",
            ),
        ],
        text: String::new(),
    }
}

/// Feeds a run's senders to Definition 1, and counts the epochs and the slots on which the two disagree.
fn windows_against_epochs(k: u32) -> (u64, u64) {
    let mut simulation = simulate(paper(k, 1), Poisson::new(0.9, Seed(1)).expect("in range"), 0);
    let (mut channel, mut epochs, mut mismatches) = (Channel::new(kappa(k)), 0, 0);
    for _ in 0..300_000 {
        let log = simulation.step().expect("far below the limit");
        let senders: Vec<_> = (0..log.senders.min(u64::from(k) + 1)).map(|n| (epochs, n)).collect();
        let successful = log.epoch.map(|record| record.epoch).filter(|epoch| epoch.kind == EpochKind::Successful);
        mismatches +=
            u64::from(channel.handle_slot(&senders).1.map(|event| event.start) != successful.map(|e| e.start));
        epochs += u64::from(log.epoch.is_some());
    }
    (epochs, mismatches)
}

/// Distinct slots that are one decoding window of `size` packets, and whose matrix is singular.
fn singular_window(size: usize) -> Option<Vec<Vec<usize>>> {
    let patterns = (0..1_usize << (size * size)).map(|bits| {
        (0..size).map(|slot| (0..size).filter(|packet| bits >> (slot * size + packet) & 1 == 1).collect()).collect()
    });
    let singular = patterns.filter(|slots: &Vec<Vec<usize>>| {
        let mut channel = Channel::new(kappa(4));
        let last = slots.iter().map(|senders| channel.handle_slot(senders).1).last().flatten();
        let matrix = DMatrix::from_fn(size, size, |slot, packet| f64::from(slots[slot].contains(&packet)));
        last.is_some_and(|event| event.packets.len() == size)
            && slots.iter().collect::<BTreeSet<_>>().len() == size
            && matrix.determinant().abs() < 0.5
    });
    singular.min_by_key(|slots| slots.iter().map(Vec::len).max())
}

pub fn potential() -> Section {
    const KAPPAS: [u32; 7] = [6, 8, 16, 64, 256, 1024, 4096];
    let runs = |k: u32| -> Vec<Audit> {
        let window = NonZeroU64::new(40 * u64::from(k)).expect("kappa is positive");
        let loads = TACTICS
            .into_iter()
            .flat_map(|(_, tactic)| [0.05, 0.6, 1.1].map(|rate| Adversary::new(tactic, rate, window)));
        loads
            .zip(1..)
            .filter_map(|(load, seed)| simulate(paper(k, seed), load, 500_000).protocol().audit().cloned())
            .collect()
    };
    let audits: Vec<Audit> = KAPPAS.into_par_iter().flat_map(runs).collect();
    let bounds = [
        "ΔΦ = a, where a = 1 + 5 / ln κ",
        "ΔΦ ≤ 0 if Φ > 6κ and no error, else ≤ 2",
        "ΔΦ ≤ ia - ℓ, for i arrivals in ℓ slots",
        "ΔΦ ≤ ia + κ + 2",
        "ΔΦ ≤ ia - ℓ(1 - 1/κ)",
        "ΔΦ ≤ ia - ℓ(1 - 1/κ) + 2",
    ];
    let (errors, error_table) = error_epochs();
    let mut claims = vec![errors];
    claims.extend(bounds.iter().enumerate().map(|(index, bound)| {
        let sum = |part: fn(&Check) -> u64| audits.iter().map(|audit| part(audit.checks()[index].1)).sum::<u64>();
        let (violations, checked) = (sum(|check| check.violations), sum(|check| check.checked));
        let measured = format!("{} violations in {} cases", count(violations), count(checked));
        claim(audits[0].checks()[index].0, bound, measured, violations == 0, "κ ≥ 6, which the proofs assume")
    }));

    let smallest = (6..=4096).find_map(|k| {
        let failure = |packets| simulate(paper(k, 1), Batch(packets), 100).protocol().audit()?.sparse_epoch.smallest;
        Some((k, (1..=30).find_map(failure)?))
    });
    let worst = audits.iter().map(|audit| audit.sparse_epoch.worst_excess).fold(0.0, f64::max);
    let finding = smallest.map_or(String::new(), |(k, case)| {
        format!(
            "
**Finding: the last sentence of Lemma 9 is false from κ = {k}.** The smallest counterexample is a batch of {packets}:
`crn sim --kappa {k} --packets {packets} --trace`. Its first slot is silent, and raises Φ by {:.4} where the lemma allows
{:.4}. The proof has every such silent epoch lower s by 1, but with no active packet s is already 0. The largest excess
in any run was {worst:.3}. Subtracting 3 in place of 2 would mend it, and Lemmas 10 and 13 use only its other case.
",
            case.change,
            case.bound,
            packets = case.after.packets
        )
    });
    let text = format!(
        "## The potential, epoch by epoch

Lemmas 5 to 9 are checked on every epoch of {} runs of 500,000 slots: κ in {KAPPAS:?}, under
each adversary at the rates 0.05, 0.6 and 1.1, with w = 40κ.
{finding}
Lemmas 3 and 4 leave their constants open. The bound below fills them in: e^(-κ^(1/4)) for silence, plus a Chernoff
bound for an overfull epoch. The runs are 4,000,000 slots of Poisson arrivals at 0.9.

{error_table}
",
        audits.len()
    );
    Section { claims, text }
}

fn error_epochs() -> ([String; 5], String) {
    let measure = |k: u32| {
        let mut simulation: Simulation = simulate(paper(k, 1), Poisson::new(0.9, Seed(1)).expect("in range"), 0);
        let flags = (0..4_000_000).filter_map(|_| simulation.step().ok()?.epoch?.error);
        let (epochs, errors) = flags.fold((0, 0), |(epochs, errors), error| (epochs + 1, errors + u64::from(error)));
        let (root, k) = (f64::from(k).powf(0.25), f64::from(k));
        (k, epochs, errors, (-root).exp() + (k - k / root - k * root.ln()).exp())
    };
    let rows: Vec<_> = [4, 16, 64, 256, 4096].into_par_iter().map(measure).collect();
    let worst =
        rows.iter().map(|&(_, epochs, errors, bound)| errors as f64 / epochs as f64 / bound).fold(0.0, f64::max);
    let row = |&(k, epochs, errors, bound): &(f64, u64, u64, f64)| {
        vec![
            k.to_string(),
            count(epochs),
            count(errors),
            format!("{:.5}", errors as f64 / epochs as f64),
            format!("{bound:.5}"),
        ]
    };
    let measured = format!("At most {worst:.2} of that bound, with its constants filled in");
    (
        claim(
            "Lemmas 3 and 4: error epochs are rare",
            "a share of 2^(-Θ(κ^(1/4)))",
            measured,
            worst <= 1.0,
            "Under 10% from κ = 29",
        ),
        table(&["κ", "Epochs", "Error epochs", "Share", "Bound"], rows.iter().map(row)),
    )
}
