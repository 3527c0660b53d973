//! The settings that every node of a network must agree on.

use std::sync::Arc;

use clap::ValueEnum;
use crn_phy::{Coefficients, Field};
use crn_protocol::{Aloha, Beb, Decodable, Informed, Kappa, Lanes, Policy};
use serde::{Deserialize, Serialize};

use super::values;
use crate::failure::Failure;

const DEFAULT_KAPPA: u32 = 8;

#[derive(Debug, Clone, Copy, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FieldName {
    #[default]
    Complex,
    Gf256,
}

impl From<FieldName> for Field {
    fn from(name: FieldName) -> Self {
        match name {
            FieldName::Complex => Self::Complex,
            FieldName::Gf256 => Self::Gf256,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CoefficientsName {
    #[default]
    Random,
    OnOff,
}

impl From<CoefficientsName> for Coefficients {
    fn from(name: CoefficientsName) -> Self {
        match name {
            CoefficientsName::Random => Self::Random,
            CoefficientsName::OnOff => Self::OnOff,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PolicyName {
    #[default]
    Decodable,
    Informed,
    Aloha,
    Beb,
}

// Each is optional, so that a recording can fill in what the user left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[command(next_help_heading = "Network")]
pub struct NetworkArgs {
    /// Decoding threshold: the most senders that a slot may have [default: 8]
    #[arg(long, value_name = "K", value_parser = kappa, allow_negative_numbers = true)]
    pub kappa: Option<u32>,
    /// Coding field [default: complex]
    #[arg(long, ignore_case = true)]
    pub field: Option<FieldName>,
    /// Fresh coefficients in every slot, or sending in only some slots of an epoch [default: random]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    pub coefficients: Option<CoefficientsName>,
    /// Backoff policy. The baselines aloha and beb decode each slot alone, and are not for live nodes [default: decodable]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub policy: Option<PolicyName>,
    /// Interleaved copies of the protocol: feedback has M - 1 slots to arrive [default: 1; on a radio, by its latency]
    #[arg(long, value_name = "M", value_parser = values::lanes, allow_negative_numbers = true)]
    pub lanes: Option<u32>,
    /// End an epoch once every CRC passes, even with fewer slots than senders
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    pub early: Option<bool>,
}

impl NetworkArgs {
    /// These settings, with the gaps filled from `fallback`.
    pub fn or(self, fallback: Self) -> Self {
        Self {
            kappa: self.kappa.or(fallback.kappa),
            field: self.field.or(fallback.field),
            coefficients: self.coefficients.or(fallback.coefficients),
            policy: self.policy.or(fallback.policy),
            lanes: self.lanes.or(fallback.lanes),
            early: self.early.or(fallback.early),
        }
    }

    /// These settings, with the defaults spelt out.
    pub fn in_full(self) -> Self {
        let (field, policy) = (Some(FieldName::default()), Some(PolicyName::default()));
        let coefficients = Some(CoefficientsName::default());
        self.or(Self { kappa: Some(DEFAULT_KAPPA), field, coefficients, policy, lanes: Some(1), early: Some(false) })
    }

    pub fn base_config(self) -> Result<crn_base::Config, Failure> {
        let kappa = Kappa::new(self.kappa.unwrap_or(DEFAULT_KAPPA)).map_err(Failure::input)?;
        // Over GF(2^8) a slot is one equation, so j senders take j slots whatever is allowed.
        let captures = self.field.unwrap_or_default() == FieldName::Complex;
        let policy: Arc<dyn Policy> = match self.policy.unwrap_or_default() {
            PolicyName::Decodable => Arc::new(Decodable::new(kappa)),
            PolicyName::Informed if captures && self.early == Some(true) => Arc::new(Informed::early(kappa)),
            PolicyName::Informed => Arc::new(Informed::new(kappa)),
            PolicyName::Aloha if captures => Arc::new(Aloha::with_capture(kappa)),
            PolicyName::Aloha => Arc::new(Aloha::without_capture(kappa)),
            PolicyName::Beb => Arc::new(Beb::new(kappa)),
        };
        let mut config = crn_base::Config::new(policy);
        config.field = self.field.unwrap_or_default().into();
        config.coefficients = self.coefficients.unwrap_or_default().into();
        config.lanes = self.lanes.map_or(Ok(Lanes::ONE), Lanes::new).map_err(Failure::input)?;
        config.early = self.early.unwrap_or_default();
        Ok(config)
    }

    /// For a summary's first line.
    pub fn describe(self) -> String {
        format!(
            "policy {}{}, kappa {}, {} field{}, {}",
            name_of(self.policy.unwrap_or_default()),
            if self.early == Some(true) { " (early)" } else { "" },
            self.kappa.unwrap_or(DEFAULT_KAPPA),
            name_of(self.field.unwrap_or_default()),
            if self.coefficients == Some(CoefficientsName::OnOff) { " (on-off)" } else { "" },
            crate::output::counted(self.lanes.unwrap_or(1).into(), "lane"),
        )
    }
}

/// A receiver takes far less than the slot model does.
fn kappa(text: &str) -> Result<u32, String> {
    values::kappa(text).map_err(|_| format!("kappa must be a whole number from 2 to {}", crn_base::MAX_KAPPA))
}

/// A choice as it is typed.
pub fn name_of(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
