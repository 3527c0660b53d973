//! `crn base`: a base station on a radio.

mod report;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crn_capture::Writer;
use crn_live::ports::{ControlSocket, FileSink, UdpSink, parse_address};
use crn_live::{BaseConfig, BaseError, BaseEvent, BaseNode};
use crn_protocol::Lanes;
use crn_radio::Link;
use num_complex::Complex32;

use self::report::Report;
use super::flags::Flags;
use super::node::{self, NodeArgs};
use super::radio::{RadioArgs, Role};
use super::view::View;
use crate::cli::interrupt;
use crate::cli::output::Output;
use crate::error::Error;
use crate::event::Event;
use crate::recording::{self, RecordingKeys};
use crate::report::{Destination, Plots};
use crate::settings::in_force::InForce;
use crate::settings::{NetworkSettings, air, envelope};

#[derive(Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  crn base --config hw/b2xx.toml --radio driver=uhd,serial=SERIAL --uplink-hz UP \\
    --downlink-hz DOWN --out received
  crn base --config hw/hackrf.toml --radio driver=hackrf,serial=SERIAL --uplink-hz UP --out received
  crn base --radio file:sum.cf32 --json

On a radio, the lanes follow from its measured latency unless --lanes is given. A radio without timestamps only \
receives, and its feedback goes over the control link. Devices learn the network's settings from the base station. \
Nothing here has run on RF hardware: read docs/how-to/testbed.md first."
)]
pub struct Args {
    /// Append each device's payloads, in order, to DIR/device-ID.bin
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Send each payload on as a datagram, to a port on this machine or to HOST:PORT
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address)]
    udp: Option<SocketAddr>,
    /// Write what the base station heard as DIR/base.sigmf-{meta,data}, at two samples a symbol: by default 16 MB a second
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Write one self-contained page of plots, whose figures export as SVG and CSV
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Overwrite an existing recording or report, and files in --out that a base station did not write
    #[arg(long)]
    force: bool,
    /// Hold all traffic until this many devices have joined
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u16).range(0..=256))]
    wait_for: u16,
    /// Receive on this many of the radio's channels, up to 4, as a B210 can on 2 [default: by a file's metadata, or 1]
    #[arg(long, value_name = "N", value_parser = air::antennas)]
    antennas: Option<usize>,
    /// Print plain lines in a terminal too, in place of the live view
    #[arg(long)]
    plain: bool,
    #[command(flatten, next_help_heading = "Network")]
    network: Flags<NetworkSettings>,
    #[command(flatten)]
    node: NodeArgs,
    #[command(flatten)]
    radio: RadioArgs,
}

/// Everything that a running base station writes to.
struct Outlets<'a> {
    output: &'a mut Output,
    files: Option<FileSink>,
    udp: Option<UdpSink>,
    recorder: Option<Writer>,
    antennas: usize,
    /// The recording's first failure. It ends the run once the block is handled.
    recorded: Result<(), crn_capture::Error>,
    report: Report,
    view: View,
    plots: Option<Plots>,
}

pub fn execute(args: &Args, in_force: &InForce, output: &mut Output) -> Result<(), Error> {
    let (key, reader) = (args.node.checked_key()?, args.radio.for_air(Default::default(), args.antennas).reader()?);
    let keys =
        reader.as_ref().map(|reader| RecordingKeys::read(&reader.info().extension)).transpose()?.unwrap_or_default();
    if args.radio.is_file() && args.node.control(false).is_some() {
        return Err(Error::input("no device can answer a file: leave --control out"));
    }
    let network = args.network.0.or(keys.network);
    keys.warn_where_overridden(network);
    if network.is_unslotted() {
        return Err(Error::input("unslotted devices need no base station: record them, and use crn decode"));
    }
    let mut base = network.base_config()?;
    base.antennas = reader.as_ref().map_or(args.antennas.unwrap_or(1), |reader| 1 + reader.other_antennas().len());
    let (antennas, radio) = (base.antennas, args.radio.for_air(base.air, args.antennas));
    crn_base::BaseStation::new(&base).map_err(Error::input)?;
    // Before anything is transmitted.
    let inputs = reader.as_ref().map_or(&[][..], |reader| reader.paths());
    args.record.as_deref().map(|folder| recording::check_folder(folder, inputs, args.force)).transpose()?;
    let page = Destination::check(args.report.as_deref(), args.force, in_force, inputs)?;
    base.portraits = page.is_some();
    let origin = origin(&args.radio, reader.as_ref().and_then(|reader| reader.info().description.as_deref()));
    let stop = Arc::default();
    let mut view = View::new(args.plain, output, interrupt::ANY, &stop)?;
    let mut link = match reader {
        Some(reader) => radio.start(radio.file_source(reader))?,
        None => radio.open(Role::Base)?,
    };
    let files = args.out.as_deref().map(|folder| FileSink::for_air(network.air(), folder, args.force)).transpose()?;
    let udp = args.udp.map(UdpSink::new).transpose()?;
    let control = args.node.control(link.info().transfer_samples.is_some() && !args.radio.is_file());
    let control = control.map(|address| ControlSocket::listen(address, key.as_ref())).transpose()?;

    let answers = link.can_transmit() || control.is_some();
    let measured = answers.then(|| args.node.timing(&mut link, &args.radio)).transpose()?;
    match measured {
        Some((timing, _)) => {
            let timing = timing.for_air(base.air);
            let lanes =
                network.lanes.unwrap_or(if control.is_some() { timing.control_lanes() } else { timing.lanes() });
            if control.is_some() && lanes < timing.control_lanes() {
                tracing::warn!(
                    "HackRFs at 8 MS/s should have {} lanes: {lanes} suit faster devices",
                    timing.control_lanes()
                );
            }
            base.lanes = Lanes::new(lanes).map_err(|_| Error::input(BaseError::Lanes(lanes)))?;
            envelope::live_warnings(&base).for_each(|warning| tracing::warn!("{warning}"));
        }
        None if args.radio.is_file() => {}
        None => tracing::warn!(
            "with no --downlink-hz and no --control, this base station only listens, and no device can join"
        ),
    }
    base.sample_rate_hz = link.info().sample_rate_hz;
    let network = NetworkSettings { lanes: Some(base.lanes.get()), ..network }.in_full();
    let plots = page.map(|file| Plots::new(file, base.lanes.get(), Some((base.air, base.air.sample_rate_hz()))));
    let mut config = BaseConfig::new(base, measured.map(|(timing, _)| timing), node::from_the_system()? as u32);
    (config.key, config.wait_for) = (key, args.wait_for.into());
    (config.beacon, config.control) = (link.can_transmit(), control.is_some());
    let mut node = BaseNode::new(config).map_err(Error::input)?;

    let (description, frequency_hz) = ("Heard by crn base".into(), link.info().rx_frequency_hz);
    let record = |folder| recording::create(folder, network, antennas, description, frequency_hz, args.force);
    let recorder = args.record.as_deref().map(record).transpose()?;
    let report = Report::start(
        network,
        measured.map(|(_, latency_ms)| latency_ms),
        control.as_ref().map(ControlSocket::address),
        output,
    )?;
    view.start(format!("crn base: {}", network.describe()), network.air(), None)?;
    let mut outlets = Outlets { output, files, udp, recorder, antennas, recorded: Ok(()), report, view, plots };
    let outcome = serve(&mut node, &mut link, control.as_ref(), &args.node, &stop, &mut outlets);

    // The transmitter stops first, and whatever ended the run, the recording is closed and the summary printed.
    let faults = link.faults();
    drop(link);
    node.finish(|samples| outlets.record(samples));
    let closed =
        outlets.drain(&mut node).and(outlets.recorder.take().map_or(Ok(()), Writer::finish).map_err(Error::from));
    drop(outlets.view);
    let printed = outlets.report.finish(&node, faults, outlets.output);
    let drawn = printed.and_then(|summary| {
        let subtitle = format!("{origin}: {}.", network.describe());
        let notice = outcome.as_ref().err().map(|failure| format!("the run ended early: {failure}"));
        outlets.plots.map_or(Ok(()), |plots| plots.write("A base station", &subtitle, summary, notice.as_deref()))
    });
    outcome.and(closed).and(drawn)
}

/// Where the samples come from, for a report. A recording may have a `description` of itself.
fn origin(radio: &RadioArgs, description: Option<&str>) -> String {
    let name = radio.radio.as_deref().unwrap_or("its radio");
    // The stand-in for libhackrf finds the air by this variable.
    let is_virtual = name.contains("crnair") || std::env::var_os("CRN_AIR").is_some();
    match (radio.file(), description) {
        (Some(path), Some(description)) => format!("Replaying {} ({description:.300})", path.display()),
        (Some(path), None) => format!("Replaying {}", path.display()),
        _ if is_virtual => format!("On the simulated air, through the virtual radio {name}"),
        _ => format!("On {name}"),
    }
}

fn serve(
    node: &mut BaseNode,
    link: &mut Link,
    control: Option<&ControlSocket>,
    args: &NodeArgs,
    stop: &AtomicBool,
    outlets: &mut Outlets<'_>,
) -> Result<(), Error> {
    let (mut clock, mut overflows) = (args.clock(link), 0);
    while !stop.load(Ordering::Relaxed) && !clock.is_up() {
        let has_block = link.receive()?.is_some();
        let Some((block, others)) = link.received().filter(|_| has_block) else { break };
        clock.handle_block(block);
        node.handle_antennas(block, others, |samples| outlets.record(samples))
            .map_err(|error| Error::Running(error.to_string()))?;
        outlets.drain(node)?;
        while let Some(burst) = node.poll_burst() {
            link.transmit(burst.start, burst.samples)?;
        }
        node.handle_late_bursts(link.faults().late_bursts);
        if let Some(socket) = control {
            if link.info().transfer_samples.is_some()
                && std::mem::replace(&mut overflows, link.faults().overflows) < overflows
            {
                node.handle_break();
            }
            exchange(node, socket)?;
        }
        outlets.view.follow_base(node, link.faults());
        if clock.is_status_due() {
            outlets.report.status(node, link.faults(), outlets.output)?;
        }
    }
    Ok(())
}

fn exchange(node: &mut BaseNode, socket: &ControlSocket) -> Result<(), Error> {
    node.poll_datagrams().iter().for_each(|(to, datagram)| socket.send(*to, datagram));
    socket.receive(|from, datagram| {
        node.handle_datagram(from, datagram).iter().for_each(|answer| socket.send(from, answer));
        Ok(())
    })
}

impl Outlets<'_> {
    fn record(&mut self, samples: &[Complex32]) {
        self.plots
            .iter_mut()
            .for_each(|plots| plots.samples(&Vec::from_iter(samples.iter().copied().step_by(self.antennas))));
        if let (Some(recorder), Ok(())) = (&mut self.recorder, &self.recorded) {
            self.recorded = recorder.write(samples);
        }
    }

    /// Hands every event to the operating system, as the next feedback will claim.
    fn drain(&mut self, node: &mut BaseNode) -> Result<(), Error> {
        while let Some(event) = node.poll_event() {
            // Files come last. Theirs is the only record that outlives a kill, so the others repeat and never lose.
            self.report.event(&event, self.output)?;
            let heard = match &event {
                BaseEvent::Epoch(epoch) => Some(crn_base::Event::Epoch(*epoch)),
                BaseEvent::Portrait(portrait) => Some(crn_base::Event::Portrait(portrait.clone())),
                BaseEvent::Packet(packet) => Some(crn_base::Event::Packet(packet.clone())),
                _ => None,
            };
            self.plots.iter_mut().zip(&heard).for_each(|(plots, heard)| plots.event(heard));
            if let Some(event) = heard.as_ref().and_then(Event::<()>::of_base) {
                self.output.event(&event)?;
                self.view.event(&event);
            }
            match (&event, &mut self.files) {
                (BaseEvent::Packet(packet), files) => {
                    let (id, payload) = (packet.id, packet.payload.as_slice());
                    self.udp.as_mut().map(|udp| udp.write(id.device.0, id.boot, id.seq, payload)).transpose()?;
                    files.as_mut().map(|files| files.write(id.device.0, id.boot, id.seq, payload)).transpose()?;
                }
                (BaseEvent::Joined(device, boot, _), Some(files)) => files.join(device.0, *boot)?,
                _ => {}
            }
        }
        self.output.flush()?;
        Ok(std::mem::replace(&mut self.recorded, Ok(()))?)
    }
}
