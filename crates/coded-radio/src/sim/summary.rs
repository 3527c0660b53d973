//! What a simulation came to.

use crn_protocol::Kappa;
use crn_sim::analysis::{Audit, Potential, State};
use crn_sim::{EpochRecord, Simulation};
use serde::Serialize;
use serde_json::{Map, Value};

use super::rank_cost::RankCost;
use crate::totals::EpochCounts;

/// What is counted as the slots go by.
#[derive(Debug, Default)]
pub struct Counts {
    epochs: Option<EpochCounts>,
    pub rank_cost: Option<RankCost>,
    error_epochs: Option<u64>,
    last_state: Option<State>,
    pub stalled: bool,
    pub interrupted: bool,
    pub slots_since_delivery: u64,
}

impl Counts {
    pub fn add(&mut self, epoch: Option<&EpochRecord>, progressed: bool) {
        self.slots_since_delivery = if progressed { 0 } else { self.slots_since_delivery + 1 };
        if let Some(record) = epoch {
            self.epochs.get_or_insert_default().add(&record.epoch);
            self.error_epochs = record.error.map(|error| self.error_epochs.unwrap_or(0) + u64::from(error));
            self.last_state = record.after;
        }
    }
}

/// What a simulation came to. `docs/reference/output.md` explains the keys.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Summary {
    pub offered: u64,
    pub delivered: u64,
    /// The model has no bits to corrupt or repeat. The keys are here so that one script reads `run` and `sim`.
    pub corrupt: u64,
    pub duplicates: u64,
    pub lost: u64,
    pub slots: u64,
    pub throughput: f64,
    pub mean_latency: Option<f64>,
    pub p50_latency: Option<u64>,
    pub p90_latency: Option<u64>,
    pub p99_latency: Option<u64>,
    pub max_latency: Option<u64>,
    pub backlog: u64,
    pub mean_backlog: f64,
    pub peak_backlog: u64,
    pub transmissions_per_packet: Option<f64>,
    pub mean_contention: Option<f64>,
    #[serde(flatten)]
    pub epochs: Option<EpochCounts>,
    #[serde(flatten)]
    pub rank_cost: Option<RankCost>,
    #[serde(flatten)]
    pub analysis: Option<Analysis>,
    pub stalled: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub interrupted: bool,
    #[serde(skip)]
    pub(crate) slots_since_delivery: u64,
    #[serde(flatten)]
    pub settings: Map<String, Value>,
    pub seed: u64,
    pub version: &'static str,
}

/// The part that only Decodable Backoff in one lane of the ideal model has.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Analysis {
    pub error_epochs: u64,
    pub potential: f64,
    pub potential_terms: Potential,
    pub peak_potential: f64,
    pub longest_sparse_gap: u64,
    pub lemma_violations: u64,
    pub lemmas: Audit,
}

impl Summary {
    pub(super) fn new(
        simulation: &Simulation,
        counts: Counts,
        kappa: Kappa,
        settings: Map<String, Value>,
        seed: u64,
    ) -> Self {
        let totals = simulation.totals();
        let potential_terms = counts.last_state.unwrap_or_default().potential(kappa);
        let analysis = simulation.protocol().audit().map(|audit| Analysis {
            error_epochs: counts.error_epochs.unwrap_or(0),
            potential: potential_terms.total(),
            potential_terms,
            peak_potential: audit.peak_potential,
            longest_sparse_gap: audit.longest_sparse_gap,
            lemma_violations: audit.checks().iter().map(|(_, check)| check.violations).sum(),
            lemmas: audit.clone(),
        });
        let [p50_latency, p90_latency, p99_latency, max_latency] =
            [0.5, 0.9, 0.99, 1.0].map(|share| totals.latency.quantile(share));
        Self {
            offered: totals.offered,
            delivered: totals.delivered,
            corrupt: 0,
            duplicates: 0,
            lost: totals.lost,
            slots: totals.slots,
            throughput: totals.throughput(),
            mean_latency: totals.latency.mean(),
            p50_latency,
            p90_latency,
            p99_latency,
            max_latency,
            backlog: totals.backlog(),
            mean_backlog: totals.mean_backlog(),
            peak_backlog: totals.peak_backlog,
            transmissions_per_packet: (totals.delivered > 0)
                .then(|| totals.transmissions as f64 / totals.delivered as f64),
            mean_contention: totals.mean_contention(),
            epochs: counts.epochs,
            rank_cost: counts.rank_cost,
            analysis,
            stalled: counts.stalled,
            interrupted: counts.interrupted,
            slots_since_delivery: counts.slots_since_delivery,
            settings,
            seed,
            version: crate::VERSION,
        }
    }
}
