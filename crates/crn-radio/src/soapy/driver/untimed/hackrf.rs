//! What a HackRF needs and SoapyHackRF does not tell.

use soapysdr::{Device, Direction};

use crate::Error;
use crate::soapy::Settings;
use crate::soapy::driver::refusal;
use crate::soapy::driver::tune::Tuner;

/// Its converter is not specified below this, and its narrowest filter would let aliases in.
const LEAST_RATE_HZ: f64 = 8e6;
const MOST_RATE_HZ: f64 = 20e6;
const LEAST_LO_HZ: f64 = 1e6;
const MOST_LO_HZ: f64 = 6e9;
/// The transfers that libhackrf keeps on the bus, and the samples in the radio's own 32 KiB.
const TRANSFERS_IN_FLIGHT: usize = 4;
const DEVICE_SAMPLES: usize = 16_384;
const SERIAL_DIGITS: usize = 32;
const LNA_MOST_DB: f64 = 40.0;
const RX_VGA_MOST_DB: f64 = 62.0;
const TX_VGA_MOST_DB: f64 = 47.0;
const DEFAULT_RX_GAIN_DB: f64 = 32.0;
/// The driver's figure for the amplifier. It takes any above 0 as on.
const AMP_DB: f64 = 14.0;

pub fn is_hackrf(device: &Device) -> bool {
    device.driver_key().is_ok_and(|key| key.eq_ignore_ascii_case("hackrf"))
}

/// The driver compares serials as text, so a short one, which libhackrf's own tools take, finds nothing.
pub fn check_serial(serial: &str) -> Result<(), Error> {
    if serial.len() == SERIAL_DIGITS && serial.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f')) {
        return Ok(());
    }
    Err(Error::Settings(format!(
        "{serial:?} is not a whole HackRF serial. Give all {SERIAL_DIGITS} digits, in lower case and with the leading \
         zeros, as crn doctor --driver hackrf lists them"
    )))
}

pub fn rate_hz(asked: &Settings) -> Result<f64, Error> {
    let rate_hz = asked.sample_rate_hz.unwrap_or(LEAST_RATE_HZ);
    if (LEAST_RATE_HZ..=MOST_RATE_HZ).contains(&rate_hz) {
        return Ok(rate_hz);
    }
    Err(Error::Settings(format!(
        "a HackRF's converter and filters are not made for {} MS/s. Give --sample-rate from 8M to 20M, or leave it out",
        rate_hz / 1e6
    )))
}

/// The driver offers more than the radio is made for, and 0.3.3 crashes as it logs a frequency that was refused.
pub fn check_oscillator(hz: f64) -> Result<(), Error> {
    if (LEAST_LO_HZ..=MOST_LO_HZ).contains(&hz) {
        return Ok(());
    }
    Err(Error::Settings(format!(
        "a HackRF cannot tune to {} MHz. Keep the sum of --uplink-hz and --lo-offset-hz from 1M to 6G",
        hz / 1e6
    )))
}

/// How many samples lie between the driver's ring and the antenna.
pub fn samples_beyond_ring(transfer_samples: usize) -> usize {
    TRANSFERS_IN_FLIGHT * transfer_samples + DEVICE_SAMPLES
}

/// Sets each stage by name, since the driver's overall gain switches the amplifier on. Returns their sum.
pub fn set_gain(tuner: &Tuner, asked_db: Option<f64>) -> Result<f64, Error> {
    let (flag, most_db, db) = match tuner.direction {
        Direction::Rx => ("--rx-gain-db", LNA_MOST_DB + RX_VGA_MOST_DB, asked_db.unwrap_or(DEFAULT_RX_GAIN_DB)),
        Direction::Tx => ("--tx-gain-db", TX_VGA_MOST_DB, asked_db.unwrap_or(0.0)),
    };
    if !(0.0..=most_db).contains(&db) {
        return Err(Error::Settings(format!(
            "a HackRF has no gain of {db} dB. Give {flag} from 0 to {most_db}. --amp adds about 11 dB"
        )));
    }
    let stages = match tuner.direction {
        Direction::Rx => rx_stages(db).to_vec(),
        Direction::Tx => vec![("VGA", db.round())],
    };
    for &(name, db) in &stages {
        tuner.device.set_gain_element(tuner.direction, 0, name, db).map_err(refusal(flag))?;
    }
    Ok(stages.iter().map(|stage| stage.1).sum())
}

/// About half from each, in the stages' own steps of 8 and 2 dB.
pub fn rx_stages(db: f64) -> [(&'static str, f64); 2] {
    let lna_db = (8.0 * (db / 16.0).round()).min(LNA_MOST_DB);
    [("LNA", lna_db), ("VGA", 2.0 * ((db - lna_db) / 2.0).round())]
}

/// SoapyHackRF 0.3.3 and 0.3.4 apply this only while the direction is streaming.
pub fn set_amp(device: &Device, direction: Direction, is_on: bool) -> Result<(), soapysdr::Error> {
    device.set_gain_element(direction, 0, "AMP", if is_on { AMP_DB } else { 0.0 })
}
