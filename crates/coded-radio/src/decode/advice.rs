//! Why a capture gave nothing or little, and what to do about it.

use crn_base::{Cause, Config, Diagnosis, SlotGrid, Stage};
use crn_phy::Field;

use super::losses::{Kappa, Losses};
use crate::survey::{Band, Source, Tuner, interference};
use crate::words::{counted, prefixed};

/// What a finished decoding leaves to judge by.
pub struct Evidence<'a> {
    pub source: &'a Source,
    pub tuner: &'a Tuner,
    /// The signal's band, and what shows it to have another air interface, where no packet was found.
    pub band: Option<&'a Band<'a>>,
    pub other_air: Option<&'a str>,
    pub losses: &'a Losses,
    pub faults: &'a [String],
    /// The bursts that were seen and not decoded, and their commonest cause.
    pub undecoded: Option<(u64, Cause)>,
    pub delivered: u64,
    /// Whether we decoded as the recorded base station did, whose losses were sent again.
    pub replayed: bool,
}

const QUIET: &str = "nothing stands 3 dB above the noise, so nobody sent or the SNR is too low";
const UNKNOWN: &str = "not known: nothing that was measured explains it. crn inspect shows what the capture holds";

/// What went wrong, then the causes that the capture holds evidence for, each with its cure.
pub fn explain(evidence: &Evidence<'_>, config: &Config) -> Option<String> {
    let &Evidence { source, tuner, band, other_air, losses, faults, undecoded, delivered, replayed } = evidence;
    let (diagnosis, kappa) = (tuner.diagnosis(), config.policy.kappa().get().into());
    let advice =
        |finding: &str, causes: &[String]| Some(format!("{finding}. Likely cause: {}", causes.join(". Also, ")));
    let of_faults =
        || advice("packets were found, and the recording has a fault", faults).filter(|_| !faults.is_empty());
    if let Some(cause) = other_air {
        return advice("no packet was found", &[cause.into()]);
    }
    let mut causes = faults.to_vec();
    // The counts of slots and epochs say little where senders keep to no grid.
    if 2 * diagnosis.off_grid_bursts > diagnosis.busy_slots {
        match undecoded.filter(|&(bursts, _)| 10 * bursts > diagnosis.off_grid_bursts) {
            Some((bursts, cause)) => {
                causes.extend(interference(tuner));
                causes.extend(causes.is_empty().then(|| by_cause(cause).into()));
                return advice(&format!("{} that kept to no grid gave no packet", counted(bursts, "burst")), &causes);
            }
            None if delivered > 0 => return of_faults(),
            None => {}
        }
    }
    let lost = match other_lanes(&diagnosis, config) {
        // Epochs that are read in the wrong lanes say nothing of who tried again.
        Some(_) => diagnosis.undecoded_senders + diagnosis.crowded_slots,
        // Senders that hear no feedback stop before each has had a slot, and never try again.
        None if undecoded.is_some_and(|(bursts, cause)| cause == Cause::FewSlots && bursts > 10 * delivered) => {
            diagnosis.undecoded_senders
        }
        None => losses.lost(kappa, config.policy.ends_on_bad_slot()),
    };
    if delivered > 0 && (replayed || 10 * lost <= delivered || diagnosis.stage().is_none()) {
        return of_faults();
    }
    let heard = tuner.has_heard() && !band.is_some_and(|band| band.refutes(config.sample_rate_hz));
    let is_stray = !heard && diagnosis.busy_slots > diagnosis.crowded_slots;
    let finding = if delivered > 0 {
        format!("many senders were left undecoded, mostly at {diagnosis}")
    } else if is_stray {
        "no packet was found. The stage that failed is detection: only stray signatures, which chance can give".into()
    } else {
        format!("no packet was found. The stage that failed is {diagnosis}")
    };
    if heard {
        // Damaged samples show senders that are not there, at times that mean nothing.
        let is_sound = causes.is_empty();
        causes.extend(settings(&diagnosis, config, is_sound, losses.higher_kappa(kappa)));
    } else {
        causes.extend(tuning(tuner, band, config));
        causes.extend(source.other_channels());
    }
    if causes.is_empty() && diagnosis.stage() != Some(Stage::Length) {
        causes.extend(interference(tuner));
    }
    if causes.is_empty() || !heard && diagnosis.stage() == Some(Stage::Length) {
        let is_weak = undecoded.is_some_and(|(_, cause)| cause == Cause::Weak);
        causes.push(match by_stage(&diagnosis, config).filter(|_| !is_stray) {
            _ if is_weak && heard => by_cause(Cause::Weak).into(),
            Some(cause) => cause.into(),
            None if delivered == 0 && band.is_none() => QUIET.into(),
            None => UNKNOWN.into(),
        });
    }
    advice(&finding, &causes)
}

fn other_lanes(diagnosis: &Diagnosis, config: &Config) -> Option<u32> {
    diagnosis.likely_lanes.filter(|&lanes| lanes != config.lanes.get())
}

/// For a capture in which our slots were not heard.
fn tuning(tuner: &Tuner, band: Option<&Band<'_>>, config: &Config) -> Option<String> {
    if let Some(offset_hz) = tuner.elsewhere_hz {
        let offset = prefixed(offset_hz);
        return Some(format!(
            "our slots are {offset}Hz from the centre: pass --offset-hz {offset_hz}, or give no offset"
        ));
    }
    let band = band?;
    band.rate_doubt(config.sample_rate_hz, band.true_rate_hz(config.sample_rate_hz))
}

/// The network's settings that the samples contradict.
fn settings(diagnosis: &Diagnosis, config: &Config, is_sound: bool, higher_kappa: Option<Kappa>) -> Vec<String> {
    let mut causes = Vec::new();
    if let Some(field) = diagnosis.other_field.filter(|_| diagnosis.stage() == Some(Stage::Field)) {
        causes.push(format!("the field is wrong: decode with --field {}", field.name()));
    }
    if let Some(lanes) = other_lanes(diagnosis, config).filter(|_| is_sound) {
        let rhythm = counted(lanes.into(), "slot");
        causes.push(format!("senders return every {rhythm}: decode with --lanes {lanes}"));
    }
    // Epochs have their true lengths only in the right field and lanes.
    match higher_kappa.filter(|_| is_sound && causes.is_empty()) {
        Some(Kappa::Exactly(kappa)) => {
            causes
                .push(format!("overfull epochs last {kappa} slots, which is their kappa: decode with --kappa {kappa}"));
        }
        Some(Kappa::AtLeast(kappa)) => causes.push(format!(
            "{kappa} senders had a slot each, and kappa is {}: give the network's own, or --kappa {kappa}",
            config.policy.kappa().get()
        )),
        None => {}
    }
    causes
}

fn by_cause(cause: Cause) -> &'static str {
    match cause {
        Cause::Weak => "the SNR is too low: raise the senders' gain, or repeat each packet in more slots",
        Cause::Cut => "the capture begins or ends within them",
        Cause::Distorted => UNKNOWN,
        _ => "too many overlap: send less often, or repeat each packet in more slots",
    }
}

/// What the stage that failed says by itself.
fn by_stage(diagnosis: &Diagnosis, config: &Config) -> Option<&'static str> {
    Some(match diagnosis.stage()? {
        Stage::Rank => "j senders need j independent equations, and on-off slots often give none: add slots",
        Stage::Oversized => "too many senders for the field: have them use --field complex",
        Stage::Framing => "the senders' software. The samples themselves are good",
        Stage::Decoding if config.field == Field::Gf256 => {
            "gf256 needs senders that agree to 0.5 µs and 700 Hz, and a higher SNR for each one more: see docs/results/receiver.md"
        }
        Stage::Length | Stage::Detection if matches!(config.grid, SlotGrid::Given(_)) => {
            "a wrong --slot-offset: leave it out, and let the grid be found"
        }
        Stage::Length => "the capture is too short, or --format or --sample-rate is wrong",
        Stage::Level => "the radio's gain or the recorder's source: check both",
        Stage::Threshold => {
            "the capture ends before the senders of overfull epochs get through, or --kappa is below the network's"
        }
        Stage::Epochs => {
            "the senders sent too few copies, or the capture ended, before each had a slot. --early tries such epochs"
        }
        _ => return None,
    })
}
