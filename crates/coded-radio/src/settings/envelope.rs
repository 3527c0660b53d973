//! Warnings for settings outside what a field is measured to do. `docs/results/receiver.md` has the measurements.

use crn_channel::Profile;
use crn_net::Config;
use crn_phy::{AirInterface, Field};

/// For 1, 2, ... senders on `locked`: the SNR from which a slot gives its GF(2^8) equation 97 times in 100.
const GF256_LEAST_SNR_DB: [f64; 6] = [3.0, 6.0, 6.0, 9.0, 12.0, 15.0];
/// Beyond this spread of delays, no one sampling instant suits all senders.
const GF256_DELAY_SPREAD_SYMBOLS: f64 = 0.1;
/// At this SNR four senders bear a wider spread, and three an echo as well.
const GF256_MISALIGNED_SNR_DB: f64 = 15.0;
/// Below this, a lone sender at the weak end of the power spread is often not detected.
const COMPLEX_LEAST_SNR_DB: f64 = -4.0;
const COMPLEX_MOST_SENDERS: u32 = 32;
/// At version 1's symbol rate.
const MOST_CARRIER_ERROR_HZ: f32 = 600.0;
/// A linewidth times a slot, beyond which the phase walks too far for a sender to be cancelled well.
const MOST_WALK: f64 = 0.03;

/// What to change, for each way in which the settings leave the field's envelope.
pub fn warnings(config: &Config) -> Vec<String> {
    let (senders, profile) = (config.base.policy.kappa().get().min(config.devices), config.profile);
    // The weakest device decides.
    let snr_db = config.snr_db + config.device_gains_db.iter().map(|gain| gain.1).fold(0.0, f64::min);
    let (mut warnings, air) = (Vec::new(), config.base.air);
    if profile.frequency_spread_hz > air.scaled_hz(MOST_CARRIER_ERROR_HZ).into() && config.copies.is_none() {
        warnings.push(format!(
            "carriers that are up to {} Hz off turn too far within a signature at this rate: raise --symbol-rate, or use \
             --channel locked",
            profile.frequency_spread_hz
        ));
    }
    warnings.extend((profile.linewidth_hz * air.slot_seconds() > MOST_WALK).then(|| long_slot(air)));
    if config.base.field == Field::Gf256 {
        if config.base.early {
            warnings.push("--early cannot shorten an epoch over gf256: leave it out, or use --field complex".into());
        }
        let supported = GF256_LEAST_SNR_DB.iter().filter(|&&least| least <= snr_db).count();
        match GF256_LEAST_SNR_DB.get((senders as usize).saturating_sub(1)) {
            None => warnings.push(too_many_senders()),
            Some(least) if snr_db < *least => warnings.push(format!(
                "gf256 needs {least} dB for {senders} at once: raise --snr-db or --device-power, {}or use --field complex",
                if supported >= 2 { format!("use --kappa {supported}, ") } else { String::new() }
            )),
            Some(_) => {}
        }
        let bearable = 4 - u32::from(profile.echo_db.is_some());
        let too_many = senders > if snr_db < GF256_MISALIGNED_SNR_DB { 1 } else { bearable };
        if too_many && profile.delay_spread_symbols > GF256_DELAY_SPREAD_SYMBOLS {
            warnings.push(format!(
                "gf256 wants senders aligned to ±{GF256_DELAY_SPREAD_SYMBOLS} symbol, and this channel spreads them \
                 over ±{}: use --channel locked, --field complex, or {GF256_MISALIGNED_SNR_DB} dB with --kappa {bearable}",
                profile.delay_spread_symbols
            ));
        }
    } else {
        if snr_db + 10.0 * (config.base.antennas as f64).log10() < COMPLEX_LEAST_SNR_DB {
            warnings.push(format!(
                "below {COMPLEX_LEAST_SNR_DB} dB the receiver misses senders: raise --snr-db or --device-power"
            ));
        }
        if senders > COMPLEX_MOST_SENDERS {
            warnings.push(format!(
                "the receiver is measured up to {COMPLEX_MOST_SENDERS} senders at once: lower --kappa to stay there"
            ));
        }
    }
    warnings
}

/// The same on radios, where the SNR and the number of devices are not known beforehand.
pub fn live_warnings(config: &crn_base::Config) -> impl Iterator<Item = String> {
    let is_crowded = config.field == Field::Gf256 && config.policy.kappa().get() as usize > GF256_LEAST_SNR_DB.len();
    let is_long = Profile::LAB.linewidth_hz * config.air.slot_seconds() > MOST_WALK;
    is_crowded.then(too_many_senders).into_iter().chain(is_long.then(|| long_slot(config.air)))
}

fn long_slot(air: AirInterface) -> String {
    format!(
        "a slot of {:.0} ms outlasts the oscillators' phase, so fewer senders can share it: raise --symbol-rate, or lower \
         --max-payload-bytes",
        1e3 * air.slot_seconds()
    )
}

fn too_many_senders() -> String {
    format!(
        "gf256 loses many equations with more than {} senders: use --kappa 4, or --field complex",
        GF256_LEAST_SNR_DB.len()
    )
}
