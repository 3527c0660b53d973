//! `crn doctor`: lists radios, or examines one.

mod host;
mod listen;
mod report;
mod untimed;

use std::path::{Path, PathBuf};

use crn_phy::AirInterface;
use crn_radio::Link;
use crn_radio::soapy::{self, Now, Opened};
use serde_json::{Value, json};

use self::host::Host;
use self::listen::{Heard, listen};
use self::report::{ReadBack, Report};
use self::untimed::Untimed;
use super::flags::Flags;
use super::radio::{RadioArgs, Role};
use crate::cli::interrupt;
use crate::cli::output::Output;
use crate::error::Error;
use crate::files;
use crate::settings::{AirSettings, air, values};
use crate::words::counted;

#[derive(Debug, Clone, clap::Args)]
#[command(after_help = "Examples:
  crn doctor
  crn doctor --config hw/b2xx.toml --radio driver=uhd,serial=SERIAL --uplink-hz UP
  crn doctor --config hw/b2xx.toml --radio driver=uhd,serial=SERIAL --uplink-hz UP \\
    --downlink-hz DOWN --transmit
  crn doctor --config hw/hackrf.toml --uplink-hz UP
  crn doctor --config hw/hackrf.toml --uplink-hz UP --role device --transmit

Without --radio it lists radios. It exits with 1 if the radio clips, stalls or loses its lock, or this host does not keep up.")]
pub struct Args {
    /// List only this driver's radios. Otherwise every driver searches, and some search the network
    #[arg(long, value_name = "NAME", conflicts_with = "radio")]
    driver: Option<String>,
    /// The end of the network to tune for [default: base, or device if there is only a downlink frequency]
    #[arg(long, ignore_case = true)]
    role: Option<Role>,
    /// Also measure the turnaround, or an untimed radio's underflows. This keys the transmitter, with zeros
    #[arg(long, requires = "radio")]
    transmit: bool,
    /// How long to listen, from 0.01 to 3600
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = seconds)]
    listen_seconds: f64,
    /// Also write all that was found to this new file, to attach to a bug report. It holds the radios' serials and addresses
    #[arg(long, value_name = "FILE.json")]
    bug_report: Option<PathBuf>,
    /// Receive on this many of the radio's channels, as a base station would. The levels are of the first
    #[arg(long, value_name = "N", value_parser = air::antennas)]
    antennas: Option<usize>,
    #[command(flatten, next_help_heading = "Air interface")]
    air: Flags<AirSettings>,
    #[command(flatten)]
    radio: RadioArgs,
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Error> {
    if let Some(path) = args.bug_report.as_deref().filter(|path| path.exists() || !files::folder_of(path).is_dir()) {
        return Err(Error::input(format!(
            "cannot make {}: give --bug-report a new file in a folder that exists",
            path.display()
        )));
    }
    let unwritten = if args.bug_report.is_some() { ", so no bug report was written" } else { "" };
    interrupt::tell(move || format!("the examination had not ended{unwritten}"))?;
    let (host, mut found) = (Host::examine(Path::new("/")), Value::Null);
    let outcome = match &args.radio.radio {
        None => list(args.driver.as_deref(), &host, &mut found, output),
        Some(_) => examine(args, &host, &mut found, output),
    };
    // A radio that does not open is what most reports are about.
    if let Some(path) = &args.bug_report {
        let report = json!({
            "bug_report": 1,
            "version": crate::VERSION,
            "command": Vec::from_iter(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned())),
            "host": host,
            "libraries": host::radio_libraries(),
            "found": found,
            "error": outcome.as_ref().err().map(Error::to_string),
        });
        let unwritten = |error| Error::Running(format!("cannot write {}: {error}", path.display()));
        files::write_whole(path, format!("{report:#}\n").as_bytes(), false).map_err(unwritten)?;
        tracing::info!("wrote {}", path.display());
    }
    outcome
}

fn examine(args: &Args, host: &Host, found: &mut Value, output: &mut Output) -> Result<(), Error> {
    let air = args.air.0.interface()?;
    let mut report = Args { radio: args.radio.for_air(air, args.antennas), ..args.clone() }.examine(air)?;
    report
        .warnings
        .extend(host.warnings(is_on_network(&report.radio) || report.settings.hardware.starts_with(['N', 'X'])));
    *found = json!(report);
    found["host"] = json!(host);
    output.record("summary", &*found)?;
    report.describe(host, output)?;
    report.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    if report.problems.is_empty() { Ok(()) } else { Err(Error::Running(report.problems.join("; "))) }
}

fn list(driver: Option<&str>, host: &Host, found: &mut Value, output: &mut Output) -> Result<(), Error> {
    let radios = soapy::list(&driver.map(|name| format!("driver={name}")).unwrap_or_default())?;
    let warnings = host.warnings(radios.iter().any(|radio| is_on_network(radio)));
    *found = json!({ "radios": radios, "warnings": warnings });
    for radio in &radios {
        output.record("radio", json!({ "radio": radio }))?;
        output.text(radio)?;
    }
    output.record("summary", json!({ "radios": radios.len(), "host": host, "warnings": warnings }))?;
    output.text(&match radios.len() {
        0 => "No radio was found. Check its cable, and that its SoapySDR module is installed".into(),
        count => format!("Found {}. Give one as --radio to examine it", counted(count as u64, "radio")),
    })?;
    output.table("This host", &host.rows())?;
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(())
}

fn is_on_network(radio: &str) -> bool {
    ["addr=", "type=usrp2", "driver=remote"].iter().any(|sign| radio.contains(sign))
}

impl Args {
    fn examine(&self, air: AirInterface) -> Result<Report, Error> {
        if let Some(file) = self.radio.open_file()? {
            let info = file.info();
            let (sample_rate, rx_frequency_hz) = (info.sample_rate_hz, info.rx_frequency_hz);
            let settings = ReadBack {
                hardware: "a file".into(),
                mode: "file",
                sample_rate,
                rx_frequency_hz,
                ..ReadBack::default()
            };
            return self.examine_link(air, self.radio.start(file)?, None, settings);
        }
        let asked = self.settings()?;
        let opened = soapy::open(&asked)?;
        let Some(now) = &opened.now else { return self.examine_untimed(air, opened, asked) };
        let settings = ReadBack::new(&opened);
        self.examine_link(air, self.radio.start(opened.radio)?, Some(now), settings)
    }

    fn role(&self) -> Role {
        let has_only_downlink = self.radio.uplink_hz.is_none() && self.radio.downlink_hz.is_some();
        self.role.unwrap_or(if has_only_downlink { Role::Device } else { Role::Base })
    }

    fn settings(&self) -> Result<soapy::Settings, Error> {
        let (rx_flag, tx_flag) = self.role().frequency_flags();
        let mut settings = self.radio.soapy_settings(self.role())?;
        // Every radio is listened to first, and a device with no downlink listens where it would transmit.
        settings.one_way = soapy::Way::Receive;
        settings.rx.frequency_hz = settings.rx.frequency_hz.or(self.radio.uplink_hz);
        if settings.rx.frequency_hz.is_none() {
            tracing::warn!("with no {rx_flag}, the levels are of wherever the radio is tuned");
        }
        if !self.transmit {
            settings.tx.frequency_hz = None;
        } else if settings.tx.frequency_hz.is_none() {
            let or = if self.role() == Role::Base { ", or --role device to try the uplink" } else { "" };
            return Err(Error::input(format!(
                "--transmit has no default frequency: give {tx_flag} one that you may use{or}"
            )));
        }
        Ok(settings)
    }

    fn examine_link(
        &self,
        air: AirInterface,
        mut link: Link,
        now: Option<&Now>,
        settings: ReadBack,
    ) -> Result<Report, Error> {
        let heard = listen(air, &mut link, now, 0.0, self.listen_seconds)?;
        let turnaround = self.transmit.then(|| link.measure_turnaround()).transpose()?;
        let turnaround_ms = turnaround.map(|samples| samples as f64 * 1e3 / settings.sample_rate);
        Ok(Report { turnaround_ms, ..self.report(settings, heard, Untimed::default()) })
    }

    /// Such a radio has one direction at a time, so it is closed and opened again to transmit.
    fn examine_untimed(&self, air: AirInterface, opened: Opened, mut asked: soapy::Settings) -> Result<Report, Error> {
        if self.transmit && self.role() == Role::Base {
            return Err(Error::input(
                "an untimed radio never transmits as a base station: give --role device, or leave out --transmit",
            ));
        }
        let (mut settings, mut untimed) = (ReadBack::new(&opened), Untimed::expected(air, &opened));
        let shift_hz = settings.lo_offset_hz.unwrap_or(0.0);
        let heard = listen(air, &mut self.radio.start(opened.radio)?, None, shift_hz, self.listen_seconds)?;
        if self.transmit {
            asked.one_way = soapy::Way::Transmit;
            let Opened { radio, actual: soapy::Settings { tx, .. }, .. } = soapy::open(&asked)?;
            (settings.tx_frequency_hz, settings.tx_gain_db) = (tx.frequency_hz, tx.gain_db);
            settings.tx_antenna = tx.antenna;
            untimed.try_transmitter(self.radio.start(radio)?, self.listen_seconds)?;
        }
        Ok(self.report(settings, heard, untimed))
    }

    fn report(&self, settings: ReadBack, heard: Heard, untimed: Untimed) -> Report {
        Report {
            radio: self.radio.radio.clone().unwrap_or_default(),
            turnaround_ms: None,
            keeps_up: heard.keeps_up(),
            problems: heard.problems().into_iter().chain(untimed.problem()).collect(),
            warnings: untimed.warnings().iter().chain(settings.caveats).map(|&warning| warning.into()).collect(),
            settings,
            heard,
            untimed,
        }
    }
}

fn seconds(text: &str) -> Result<f64, String> {
    let parsed = values::number(text).ok().filter(|seconds| (0.01..=3600.0).contains(seconds));
    parsed.ok_or_else(|| "write a number of seconds from 0.01 to 3600".into())
}
