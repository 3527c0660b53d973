//! The flags that choose the protocol.

use std::num::NonZeroUsize;

use clap::builder::{PossibleValue, PossibleValuesParser};
use crn_protocol::{Decodable, Informed, Kappa, Lanes, Policy, Seed};
use crn_sim::rivals::{self, RIVALS, Rival};
use crn_sim::{Coded, Matrix, Simulation, Workload};
use serde_json::{Map, Value, json};

use crate::failure::Failure;
use crate::output::{counted, fields};
use crate::settings::{CoefficientsName, FieldName, name_of, values};

/// Every slot visits every device, and each keeps state for every lane.
const MAX_DEVICE_LANES: u64 = 1_000_000;

fn policies() -> PossibleValuesParser {
    let coded = [
        ("decodable", "The paper's Decodable Backoff"),
        ("informed", "The base station announces the joining probability"),
    ];
    let all = coded.into_iter().chain(RIVALS.iter().map(|rival| (rival.name, rival.about)));
    PossibleValuesParser::new(all.map(|(name, about)| PossibleValue::new(name).help(about)))
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Protocol")]
pub struct ProtocolArgs {
    /// The paper's policy, ours, or a rival on its own channel
    #[arg(long, value_name = "NAME", default_value = "decodable", ignore_case = true, value_parser = policies())]
    policy: String,
    /// Decoding threshold: the most senders that a slot may have. Rivals ignore it
    #[arg(long, value_name = "K", default_value_t = 8, value_parser = values::kappa)]
    kappa: u32,
    /// Coding field. In gf256 an epoch needs a matrix of full rank. Rivals ignore it
    #[arg(long, default_value = "complex", ignore_case = true)]
    field: FieldName,
    /// Fresh coefficients in every slot, or sending in only some slots of an epoch. Rivals ignore it
    #[arg(long, value_name = "KIND", default_value = "random", ignore_case = true)]
    coefficients: CoefficientsName,
    /// Interleaved copies of the protocol. Rivals ignore it
    #[arg(long, value_name = "M", default_value_t = 1, value_parser = values::lanes)]
    lanes: u32,
    /// Deal the packets in turn to N devices, which each offer one a lane [default: one for each packet]
    #[arg(long, value_name = "N", value_parser = values::count::<MAX_DEVICE_LANES>)]
    devices: Option<u64>,
    /// The frame length of crdsa and irsa [default: 200]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(8..=100_000))]
    frame_slots: Option<u32>,
    /// Run crdsa and irsa as published: no load control, and a packet that fails is lost
    #[arg(long)]
    open_loop: bool,
}

impl ProtocolArgs {
    pub fn kappa(&self) -> Result<Kappa, Failure> {
        Kappa::new(self.kappa).map_err(Failure::input)
    }

    /// Rivals have one.
    pub fn lanes(&self) -> u32 {
        if self.is_rival() { 1 } else { self.lanes }
    }

    pub fn is_rival(&self) -> bool {
        self.rival().is_some()
    }

    /// The ids that radios would have. There are none for more devices than a network can hold.
    pub fn device_ids(&self, devices: &[usize]) -> Vec<u8> {
        let have_ids = self.devices.is_some_and(|count| count <= crn_phy::DEVICE_IDS as u64);
        devices.iter().filter(|_| have_ids).map(|&index| index as u8).collect()
    }

    /// The matrix of the rank-aware channel. The ideal model has none.
    pub fn matrix(&self) -> Option<Matrix> {
        match (self.field, self.coefficients) {
            (FieldName::Complex, CoefficientsName::Random) => None,
            (FieldName::Complex, CoefficientsName::OnOff) => Some(Matrix::ComplexOnOff),
            (FieldName::Gf256, CoefficientsName::Random) => Some(Matrix::Gf256Random),
            (FieldName::Gf256, CoefficientsName::OnOff) => Some(Matrix::Gf256OnOff),
        }
    }

    /// Slots that backing off could take with nothing delivered, whatever the backlog.
    pub fn patience_slots(&self) -> u64 {
        1_000_000 + 200 * u64::from(self.kappa * self.lanes) + 100 * u64::from(self.frame_slots.unwrap_or(0))
    }

    pub fn simulation(&self, workload: Box<dyn Workload>, seed: u64) -> Result<Simulation, Failure> {
        let (kappa, lanes, seed) = (self.kappa()?, Lanes::new(self.lanes).map_err(Failure::input)?, Seed(seed));
        let devices = self.devices.map(|count| self.check_devices(count)).transpose()?;
        if let Some(rival) = self.rival() {
            let mut settings = rivals::Settings::new(seed);
            (settings.frame_slots, settings.open_loop) =
                (self.frame_slots.unwrap_or(settings.frame_slots), self.open_loop);
            let simulation = Simulation::new(rival.build(&settings), workload);
            return Ok(devices.into_iter().fold(simulation, Simulation::behind_queues));
        }
        let on_devices = |policy: &dyn Policy, devices| Coded::on_devices(policy, devices, lanes, seed);
        let coded = match (self.policy.eq_ignore_ascii_case("informed"), devices) {
            (false, None) => Coded::decodable(kappa, lanes, seed),
            (false, Some(devices)) => on_devices(&Decodable::new(kappa), devices).audited(kappa),
            (true, None) => Coded::uniform(&Informed::new(kappa), lanes, seed),
            (true, Some(devices)) => on_devices(&Informed::new(kappa), devices),
        };
        let coded = match self.matrix() {
            Some(matrix) => coded.rank_aware(matrix, seed).map_err(|error| {
                Failure::input(format!("{error}: lower --kappa, or use --field complex with --coefficients random"))
            })?,
            None => coded,
        };
        Ok(Simulation::new(Box::new(coded), workload))
    }

    /// The settings that had a bearing on the result.
    pub fn settings(&self) -> Map<String, Value> {
        let coded = |value: Value| (!self.is_rival()).then_some(value);
        fields(json!({
            "policy": self.policy.to_lowercase(),
            "kappa": coded(self.kappa.into()),
            "field": coded(json!(self.field)),
            "coefficients": coded(json!(self.coefficients)),
            "lanes": coded(self.lanes.into()),
            "devices": self.devices,
        }))
    }

    pub fn warn_of_surprises(&self) {
        let framed = self.rival().is_some_and(|rival| matches!(rival.name, "crdsa" | "irsa"));
        if !framed && (self.open_loop || self.frame_slots.is_some()) {
            tracing::warn!("--open-loop and --frame-slots apply only to crdsa and irsa, and are ignored");
        }
        if self.is_rival() && self.devices.is_some() {
            tracing::warn!("the rivals' published figures are for one device a packet: --devices changes them greatly");
        }
    }

    pub fn describe(&self) -> String {
        let agents = self.devices.map_or("every packet its own agent".into(), |count| counted(count, "device"));
        match self.rival() {
            Some(rival) => format!("{}, {agents}", rival.about),
            None => format!(
                "policy {}, kappa {}, {} field, {} coefficients, {}, {agents}",
                self.policy.to_lowercase(),
                self.kappa,
                name_of(self.field),
                name_of(self.coefficients),
                counted(self.lanes.into(), "lane")
            ),
        }
    }

    fn rival(&self) -> Option<&'static Rival> {
        RIVALS.iter().find(|rival| rival.name.eq_ignore_ascii_case(&self.policy))
    }

    fn check_devices(&self, count: u64) -> Result<NonZeroUsize, Failure> {
        NonZeroUsize::new(count as usize).filter(|_| count * u64::from(self.lanes) <= MAX_DEVICE_LANES).ok_or_else(
            || {
                Failure::input(format!(
                    "devices times lanes must be from 1 to {MAX_DEVICE_LANES}: change --devices, or leave it out"
                ))
            },
        )
    }
}
