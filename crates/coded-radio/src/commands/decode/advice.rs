//! Why a capture gave nothing or little, and what to do about it.

use crn_base::{Config, Diagnosis, SlotGrid, Stage};
use crn_phy::Field;

use crate::commands::survey::{Band, Meter, Tuner, prefixed};

/// The stage that failed, then the likely cause and its cure. In a `replayed` network some losses are normal.
pub fn explain(tuner: &Tuner, meter: &Meter, config: &Config, delivered: u64, replayed: bool) -> Option<String> {
    let diagnosis = tuner.diagnosis();
    let lost = diagnosis.undecoded_senders + diagnosis.crowded_slots;
    let finding = if delivered == 0 {
        format!("no packet was found. The stage that failed is {diagnosis}")
    } else if !replayed && (10 * lost > delivered || is_too_crowded(&diagnosis, config)) {
        format!("many senders were left undecoded, mostly at {diagnosis}")
    } else {
        return None;
    };
    let mut causes =
        if tuner.has_heard() { settings(&diagnosis, config) } else { Vec::from_iter(tuning(tuner, meter, config)) };
    if causes.is_empty() || tuner.has_heard() {
        causes.extend(meter.doubt());
    }
    if causes.is_empty() || !tuner.has_heard() && diagnosis.stage() == Some(Stage::Length) {
        causes.push(by_stage(&diagnosis, config).into());
    }
    Some(format!("{finding}. Likely cause: {}", causes.join(". Also, ")))
}

/// A network keeps few of its slots over its own kappa.
fn is_too_crowded(diagnosis: &Diagnosis, config: &Config) -> bool {
    diagnosis.most_senders > config.policy.kappa().get().into() && 2 * diagnosis.bad_slots > diagnosis.busy_slots
}

/// For a capture in which no signature was read.
fn tuning(tuner: &Tuner, meter: &Meter, config: &Config) -> Option<String> {
    if let Some(offset_hz) = tuner.elsewhere_hz {
        let offset = prefixed(offset_hz);
        return Some(format!(
            "our slots are {offset}Hz from the centre: pass --offset-hz {offset_hz}, or give no offset"
        ));
    }
    let band = Band::of(meter.loudest())?;
    band.rate_doubt(config.sample_rate_hz, band.true_rate_hz(config.sample_rate_hz))
}

/// The network's settings that the samples contradict.
fn settings(diagnosis: &Diagnosis, config: &Config) -> Vec<String> {
    let mut causes = Vec::new();
    if let Some(field) = diagnosis.other_field.filter(|_| diagnosis.stage() == Some(Stage::Field)) {
        causes.push(format!("the field is wrong: decode with --field {}", field.name()));
    }
    if let Some(lanes) = diagnosis.likely_lanes.filter(|&lanes| lanes != config.lanes.get()) {
        let rhythm = crate::output::counted(lanes.into(), "slot");
        causes.push(format!("senders return every {rhythm}: decode with --lanes {lanes}"));
    }
    let (most, kappa) = (diagnosis.most_senders, config.policy.kappa().get());
    if most > kappa.into() && (diagnosis.stage() == Some(Stage::Threshold) || is_too_crowded(diagnosis, config)) {
        let enough = most.min(crn_base::MAX_KAPPA.into());
        causes.push(format!(
            "up to {most} sent at once, and kappa is {kappa}: give the network's own, or --kappa {enough}"
        ));
    }
    causes
}

/// What is left to say when the samples point at no one cause.
fn by_stage(diagnosis: &Diagnosis, config: &Config) -> &'static str {
    match diagnosis.stage() {
        Some(Stage::Rank) => {
            "j senders need j independent equations, and on-off slots often give none: add slots, and check --lanes"
        }
        Some(Stage::Oversized) => "too many senders for the field: have them use --field complex",
        Some(Stage::Framing) => "the senders' software. The samples themselves are good",
        Some(Stage::Decoding) if config.field == Field::Gf256 => {
            "gf256 needs aligned senders, and a higher SNR for each one more: see docs/fields.md"
        }
        Some(Stage::Length | Stage::Detection) if matches!(config.grid, SlotGrid::Given(_)) => {
            "a wrong --slot-offset: leave it out, and let the grid be found"
        }
        Some(Stage::Length) => "the capture is too short, or --format or --sample-rate is wrong",
        Some(Stage::Level) => "the radio's gain or the recorder's source: check both",
        Some(Stage::Timing | Stage::Detection) => {
            "nobody sent, the SNR is too low, or --format, --sample-rate or --offset-hz is wrong. \
             crn inspect shows what the capture holds"
        }
        Some(Stage::Signatures) => {
            "64 or more sent at once, or senders are out of step: they must agree to 0.5 µs and 700 Hz"
        }
        Some(Stage::Threshold) => "a wrong --kappa",
        Some(Stage::Epochs) => {
            "the capture cuts its epochs short, or --lanes or --coefficients is wrong. --early tries such epochs"
        }
        _ => "the SNR is too low, --lanes or --sample-rate is wrong, or senders are more than 0.5 µs or 700 Hz apart",
    }
}
