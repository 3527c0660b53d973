//! What a simulation came to.

use crn_protocol::Kappa;
use crn_sim::analysis::{Audit, Potential, State};
use crn_sim::{EpochRecord, Simulation};
use serde::Serialize;
use serde_json::{Map, Value};

use super::rank_cost::RankCost;
use crate::failure::Failure;
use crate::output::{EpochCounts, Output, counted};

/// What is counted as the slots go by.
#[derive(Debug, Default)]
pub struct Counts {
    epochs: Option<EpochCounts>,
    pub rank_cost: Option<RankCost>,
    error_epochs: Option<u64>,
    last_state: Option<State>,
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

#[derive(Serialize)]
pub struct Summary {
    pub offered: u64,
    delivered: u64,
    /// The model has no bits to corrupt or repeat. The keys are here so that one script reads `run` and `sim`.
    corrupt: u64,
    duplicates: u64,
    lost: u64,
    slots: u64,
    throughput: f64,
    mean_latency: Option<f64>,
    p50_latency: Option<u64>,
    p90_latency: Option<u64>,
    p99_latency: Option<u64>,
    max_latency: Option<u64>,
    backlog: u64,
    mean_backlog: f64,
    peak_backlog: u64,
    transmissions_per_packet: Option<f64>,
    mean_contention: Option<f64>,
    #[serde(flatten)]
    epochs: Option<EpochCounts>,
    #[serde(flatten)]
    rank_cost: Option<RankCost>,
    #[serde(flatten)]
    analysis: Option<Analysis>,
    pub stalled: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub interrupted: bool,
    #[serde(skip)]
    pub slots_since_delivery: u64,
    #[serde(flatten)]
    settings: Map<String, Value>,
    seed: u64,
    version: &'static str,
}

/// The part that only Decodable Backoff in one lane of the ideal model has.
#[derive(Serialize)]
struct Analysis {
    error_epochs: u64,
    potential: f64,
    potential_terms: Potential,
    peak_potential: f64,
    longest_sparse_gap: u64,
    lemma_violations: u64,
    lemmas: Audit,
}

impl Summary {
    pub fn new(
        simulation: &Simulation,
        counts: Counts,
        stalled: bool,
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
            stalled,
            interrupted: counts.interrupted,
            slots_since_delivery: counts.slots_since_delivery,
            settings,
            seed,
            version: env!("CARGO_PKG_VERSION"),
        }
    }

    pub fn describe(&self, protocol: &str, rank_aware: bool, output: &mut Output) -> Result<(), Failure> {
        let mut rows = vec![
            ("delivered", format!("{} of {} packets, {} lost", self.delivered, self.offered, self.lost)),
            ("throughput", format!("{:.3} packets a slot, over {}", self.throughput, counted(self.slots, "slot"))),
            (
                "backlog",
                format!(
                    "{:.1} on average, {} at its peak, {} at the end",
                    self.mean_backlog, self.peak_backlog, self.backlog
                ),
            ),
        ];
        if let (Some(mean), Some(median), Some(p99), Some(max)) =
            (self.mean_latency, self.p50_latency, self.p99_latency, self.max_latency)
        {
            rows.push((
                "latency",
                format!("{mean:.1} slots on average; median {median}, 99% within {p99}, worst {max}"),
            ));
        }
        rows.extend(
            self.transmissions_per_packet
                .map(|sent| ("energy", format!("{sent:.2} transmissions for each packet delivered"))),
        );
        rows.extend(self.mean_contention.map(|contention| ("contention", format!("{contention:.2} on average"))));
        rows.extend(self.epochs.as_ref().map(|epochs| ("epochs", epochs.describe())));
        rows.extend(self.rank_cost.as_ref().filter(|_| rank_aware).map(|cost| ("singular", cost.describe())));
        if let Some(analysis) = &self.analysis {
            let errors = counted(analysis.error_epochs, "error epoch");
            rows.push((
                "potential",
                format!("{:.1} at its peak, {:.1} at the end; {errors}", analysis.peak_potential, analysis.potential),
            ));
            let failed = analysis.lemmas.checks().into_iter().filter(|(_, check)| check.violations > 0);
            rows.extend(failed.map(|(name, check)| {
                ("finding", format!("{name} is false in {} of {} cases", check.violations, check.checked))
            }));
            if analysis.lemma_violations == 0 {
                rows.push(("lemmas", "5 to 9 hold wherever they were checked".into()));
            }
        }
        output.table(&format!("Slot model: {protocol}, seed {}", self.seed), &rows)
    }
}
