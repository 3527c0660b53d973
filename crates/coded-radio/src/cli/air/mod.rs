//! `crn air`: the simulated air that the virtual SoapySDR driver and the stand-ins for real radios are on.

mod faults;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use crn_channel::Fading;
use crn_emulator::{Air, Config, Daughterboard, Report, Serial};
use serde_json::{Map, json};

use self::faults::{Faults, serial_and_number};
use crate::cli::flags::Flags;
use crate::cli::interrupt;
use crate::cli::output::Output;
use crate::error::Error;
use crate::settings::ImpairmentSettings;
use crate::words::counted;

const POLL: Duration = Duration::from_millis(20);

#[derive(Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  crn air --listen 127.0.0.1:5600
  crn air --listen 127.0.0.1:5600 --real-time --ppm 20 --drift-ppm 2
  crn air --seconds 30 --snr-db 8 --drop-bursts base=0.1 --json

Nodes join with --config hw/virtual.toml --radio driver=crnair,air=127.0.0.1:5600,serial=base, or a serial from 0 to \
255. That driver is built from a checkout: see docs/reference/virtual-radios.md."
)]
pub struct Args {
    /// Where to listen; port 0 takes a free one. Whoever can reach it can join
    #[arg(long, value_name = "IP:PORT", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// Decides each radio's hardware, the noise and the faults
    #[arg(long, default_value_t = Config::default().seed)]
    seed: u64,
    /// End after this much air time, which passes only while radios stream unless --real-time [default: at Ctrl-C]
    #[arg(long)]
    seconds: Option<f64>,
    /// Es/N0 at 1 Msym/s, for a burst of rms 0.5
    #[arg(long, value_name = "DB", default_value_t = Config::default().snr_db)]
    snr_db: f64,
    /// The largest crystal error
    #[arg(long, default_value_t = Config::default().ppm)]
    ppm: f64,
    /// That radio's crystal error, in place of a seeded one. May be repeated
    #[arg(long, value_name = "SERIAL=PPM", value_parser = serial_and_number)]
    crystal: Vec<(Serial, f64)>,
    /// How far each crystal moves in ten minutes
    #[arg(long, value_name = "PPM", default_value_t = Config::default().drift_ppm)]
    drift_ppm: f64,
    /// Each transmitter's phase noise, as a Lorentzian linewidth
    #[arg(long, value_name = "HZ", default_value_t = 0.0, value_parser = crate::settings::values::hertz)]
    linewidth_hz: f64,
    /// Fade each transmitter's paths, which are the same to every receiver [default: none]
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = clap::builder::PossibleValuesParser::new(Fading::NAMES))]
    fading: Option<String>,
    /// A second path from each transmitter, up to 1 µs late, relative to the direct one [default: no echo]
    #[arg(long, value_name = "DB")]
    echo_db: Option<f64>,
    /// Each receiver's DC offset, relative to full scale [default: -36 to -30 on a HackRF, else none]
    #[arg(long, value_name = "DB")]
    dc_db: Option<f64>,
    /// The carrier that each transmitter leaks, relative to full scale [default: -36 to -30 on a HackRF, else none]
    #[arg(long, value_name = "DB")]
    leakage_db: Option<f64>,
    /// Add somebody else's signal, so many dB above a burst of rms 0.5: carrier, lora, fsk or ook as in
    /// lora=15@915.2M, or impulses=30. May be repeated
    #[arg(long, value_name = "KIND=DB@HZ", value_parser = crate::settings::values::neighbour)]
    neighbour: Vec<crn_channel::Neighbour>,
    /// A burst stamped less than this ahead of the present is late
    #[arg(long, value_name = "MS", default_value_t = Config::default().latency_ms)]
    latency_ms: f64,
    /// Follow this host's clock, and not the slowest reader. The stand-ins for real radios need it
    #[arg(long)]
    real_time: bool,
    /// Air seconds for each real second [default: 1]
    #[arg(long, value_name = "X", requires = "real_time")]
    speed: Option<f64>,
    /// Add a stand-in USRP N210 for the real UHD, with an sbx or an xcvr2450. UHD broadcasts, so run it and the air under
    /// scripts/isolated. May be repeated
    #[arg(long, value_name = "SERIAL[=BOARD]", requires = "real_time", value_parser = serial_and_board)]
    n210: Vec<(Serial, Daughterboard)>,
    #[command(flatten)]
    impairments: Flags<ImpairmentSettings>,
    #[command(flatten)]
    faults: Faults,
}

impl Args {
    fn config(&self) -> Result<Config, Error> {
        let mut config = Config::default();
        config.seed = self.seed;
        config.seconds = self.seconds;
        config.snr_db = self.snr_db;
        config.ppm = self.ppm;
        config.crystal.clone_from(&self.crystal);
        config.drift_ppm = self.drift_ppm;
        (config.linewidth_hz, config.echo_db) = (self.linewidth_hz, self.echo_db);
        (config.dc_db, config.leakage_db) = (self.dc_db, self.leakage_db);
        config.neighbours.clone_from(&self.neighbour);
        let (impairments, fading) =
            (&self.impairments.0, self.fading.as_ref().and_then(|name| Fading::named(&name.to_lowercase())));
        impairments.warn_of_unused(fading, "--fading");
        (config.fading, config.replay) = (impairments.fading(fading), impairments.replay(Default::default())?);
        config.phase_jitter_rad = impairments.phase_jitter_rad.unwrap_or(0.0);
        config.latency_ms = self.latency_ms;
        config.real_time_speed = self.real_time.then(|| self.speed.unwrap_or(1.0));
        self.faults.apply(&mut config);
        Ok(config)
    }
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Error> {
    let stop = Arc::default();
    interrupt::watch(interrupt::ANY, &stop)?;
    let air = Air::new(args.config()?)?;
    let address = air.serve(args.listen)?;
    let n210 = |&(serial, board): &(Serial, Daughterboard)| Ok((serial, air.serve_n210(serial, board)?));
    let n210s = args.n210.iter().map(n210).collect::<Result<Vec<_>, Error>>()?;
    let addresses: Map<_, _> = n210s.iter().map(|(serial, ip)| (serial.to_string(), json!(ip))).collect();
    output.record("listening", json!({ "address": address, "n210": addresses }))?;
    output.text(&format!("Listening. Open radios as driver=crnair,air={address},serial=base (or 0 to 255)."))?;
    if args.real_time {
        output.text(&format!(
            "For a stand-in HackRF or RTL-SDR, set CRN_AIR={address} and CRN_HACKRF or CRN_RTLSDR=base (or 0 to 255)."
        ))?;
    }
    for (serial, ip) in n210s {
        output.text(&format!("Open N210 {serial} as driver=uhd,type=usrp2,addr={ip}"))?;
    }
    output.flush()?;

    let began = Instant::now();
    let (mut radios, mut bursts, mut late_bursts) = (0, 0, 0);
    let mut ended = false;
    while !ended {
        thread::sleep(POLL);
        if stop.load(Ordering::Relaxed) {
            air.end();
        }
        ended = air.has_ended();
        for report in air.take_reports() {
            (radios, bursts, late_bursts) = (radios + 1, bursts + report.bursts, late_bursts + report.late_bursts);
            print_radio(&report, output)?;
        }
    }

    let (air_s, wall_s) = (air.now_s(), began.elapsed().as_secs_f64());
    let summary = json!({
        "air_s": air_s,
        "wall_s": wall_s,
        "waited_s": air.waited_s(),
        "radios": radios,
        "bursts": bursts,
        "late_bursts": late_bursts,
    });
    output.record("summary", summary)?;
    let rows = [
        ("air time", format!("{air_s:.3} s in {wall_s:.3} s")),
        ("radios", radios.to_string()),
        ("bursts", format!("{bursts} sent, {late_bursts} late")),
    ];
    output.table("Air", &rows)
}

fn serial_and_board(text: &str) -> Result<(Serial, Daughterboard), String> {
    let (serial, board) = text.split_once('=').unwrap_or((text, "sbx"));
    match board.to_lowercase().as_str() {
        "sbx" => Ok((serial.parse()?, Daughterboard::Sbx)),
        "xcvr2450" => Ok((serial.parse()?, Daughterboard::Xcvr2450)),
        _ => Err(format!("there is no daughterboard {board:?}: write sbx or xcvr2450")),
    }
}

fn print_radio(report: &Report, output: &mut Output) -> Result<(), Error> {
    let Report { serial, crystal_ppm, bursts, late_bursts, overflows, last_burst_s, left_s, .. } = *report;
    let Report { transfers, underflows, losses, stale_transfers, lost_packets, .. } = *report;
    let record = json!({
        "serial": serial.to_string(),
        "crystal_ppm": crystal_ppm,
        "bursts": bursts,
        "late_bursts": late_bursts,
        "overflows": overflows,
        "transfers": transfers,
        "underflows": underflows,
        "losses": losses,
        "stale_transfers": stale_transfers,
        "lost_packets": lost_packets,
        "last_burst_s": last_burst_s,
        "left_s": left_s,
    });
    output.record("radio", record)?;
    let of_stand_in = [
        (transfers, "transfer"),
        (underflows, "underflow"),
        (losses, "lost span"),
        (stale_transfers, "stale transfer"),
        (lost_packets, "lost packet"),
    ];
    let more: String = of_stand_in
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|&(count, noun)| format!(", {}", counted(count, noun)))
        .collect();
    output.text(&format!(
        "Radio {serial} left at {left_s:.3} s: crystal {crystal_ppm:+.3} ppm, {} sent, {late_bursts} late, {}{more}",
        counted(bursts, "burst"),
        counted(overflows, "overflow")
    ))?;
    output.flush()
}
