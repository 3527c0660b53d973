//! The potential function of section 4.

use crn_protocol::{EpochKind, Kappa};
use serde::Serialize;

/// What the analysis needs to know of the system at one moment.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct State {
    /// N: packets in the system. With devices, those that they offer.
    pub packets: u64,
    /// M: those of them that are inactive.
    pub inactive: u64,
    /// c: the sum of the joining probabilities.
    pub contention: f64,
    /// The n in p_min = kappa^(-n/4). It is 0 with no active packet, as p_min is then 1.
    pub p_min_exponent: u64,
}

/// The four terms of Φ.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Potential {
    /// N: the packets.
    pub n: f64,
    /// logC = max(0, 4κ log_κ(c / √κ)): the slots of backing off that are owed.
    pub log_c: f64,
    /// s = 4 log_κ(1 / p_min): the silent slots that would bring every probability to 1.
    pub s: f64,
    /// u = 5M / ln κ: set aside for the inactive packets' activation.
    pub u: f64,
}

impl Potential {
    /// Φ.
    pub fn total(&self) -> f64 {
        self.n + self.log_c + self.s + self.u
    }
}

impl State {
    /// The potential of this state.
    pub fn potential(&self, kappa: Kappa) -> Potential {
        Scale::new(kappa).potential(self)
    }
}

/// Kappa's powers, worked out once.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    pub(super) kappa: f64,
    pub(super) ln: f64,
    pub(super) root: f64,
    pub(super) fourth_root: f64,
}

/// Contention is a sum of powers of kappa, so it often equals a threshold but for rounding.
const TIE: f64 = 1e-12;

impl Scale {
    pub(super) fn new(kappa: Kappa) -> Self {
        let kappa = f64::from(kappa.get());
        Self { kappa, ln: kappa.ln(), root: kappa.sqrt(), fourth_root: kappa.sqrt().sqrt() }
    }

    pub(super) fn potential(&self, state: &State) -> Potential {
        let excess = state.contention / self.root;
        Potential {
            n: state.packets as f64,
            log_c: if excess > 1.0 { 4.0 * self.kappa * excess.ln() / self.ln } else { 0.0 },
            s: state.p_min_exponent as f64,
            u: 5.0 * state.inactive as f64 / self.ln,
        }
    }

    /// Whether the contention is κ^(1/4) or more.
    pub(super) fn is_contended(&self, state: &State) -> bool {
        state.contention >= self.fourth_root * (1.0 - TIE)
    }

    /// Definition 2: silence at a contention of κ^(1/4) or more, or an overfull epoch at κ^(3/4) or less.
    pub(super) fn is_error(&self, state: &State, epoch: EpochKind) -> bool {
        match epoch {
            EpochKind::Silent => self.is_contended(state),
            EpochKind::Overfull => state.contention <= self.root * self.fourth_root * (1.0 + TIE),
            EpochKind::Successful => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_worked_by_hand() {
        // Kappa 16: 128 packets at p = 1/4 and 4 at p = 1/16, with 10 inactive.
        let state = State { packets: 142, inactive: 10, contention: 32.25, p_min_exponent: 4 };
        let potential = state.potential(Kappa::new(16).unwrap());
        assert_eq!((potential.n, potential.s), (142.0, 4.0));
        assert!((potential.log_c - 48.1796).abs() < 1e-3 && (potential.u - 18.0337).abs() < 1e-3);
    }

    #[test]
    fn error_epochs_include_their_thresholds() {
        let error = |contention, epoch| {
            Scale::new(Kappa::new(16).unwrap()).is_error(&State { contention, ..State::default() }, epoch)
        };
        assert!(error(2.0, EpochKind::Silent) && !error(1.99, EpochKind::Silent));
        assert!(error(8.0, EpochKind::Overfull) && !error(8.01, EpochKind::Overfull));
        assert!(!error(4.0, EpochKind::Successful));
    }
}
