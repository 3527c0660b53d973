//! `crn device`: a device on a radio.

mod follower;
mod report;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crn_live::DeviceConfig;
use crn_live::ports::{Poll, Source, parse_address};
use crn_protocol::{DeviceId, Seed};
use crn_radio::Link;
use serde_json::json;

use self::follower::Follower;
use super::flags::Flags;
use super::node::{self, NodeArgs};
use super::radio::{RadioArgs, Role};
use crate::cli::interrupt;
use crate::cli::output::Output;
use crate::error::Error;
use crate::settings::load::MAX_COUNT;
use crate::settings::{AirSettings, values};

/// A device that has not joined says why this often, in air time.
const HINT_SECONDS: u64 = 5;

#[derive(Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  crn device --config hw/b2xx.toml --radio driver=uhd,serial=SERIAL --uplink-hz UP \\
    --downlink-hz DOWN --device 3 --send message.bin
  crn device --config hw/hackrf.toml --radio driver=hackrf,serial=SERIAL --uplink-hz UP \\
    --device 3 --send message.bin

It sends nothing but zeros until it hears from a base station, learns all but the air interface from it, and exits once \
every payload has been written out. Feedback comes by the beacon on --downlink-hz. A HackRF, and any radio without \
that flag or with --control, uses the control link. Nothing here has run on RF hardware: read docs/how-to/testbed.md first."
)]
pub struct Args {
    /// The device's id, from 0 to 255. Each device of a network needs its own
    #[arg(long, value_name = "ID")]
    device: u8,
    /// Send a file of any length, or - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["udp", "generate"])]
    send: Option<PathBuf>,
    /// Send each datagram that arrives on this port of 127.0.0.1, or on HOST:PORT
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address, conflicts_with = "generate")]
    udp: Option<SocketAddr>,
    /// Send N packets full of random bytes
    #[arg(long, value_name = "N", value_parser = values::count::<MAX_COUNT>)]
    generate: Option<u64>,
    /// Toss the same coins on every start, to run a test again. Nonces still come from the system [default: fresh coins]
    #[arg(long, value_name = "SEED")]
    coin_seed: Option<u64>,
    #[command(flatten, next_help_heading = "Air interface")]
    air: Flags<AirSettings>,
    #[command(flatten)]
    node: NodeArgs,
    #[command(flatten)]
    radio: RadioArgs,
}

pub fn execute(args: &Args, output: &mut Output) -> Result<(), Error> {
    let (key, air) = (args.node.checked_key()?, args.air.0.interface()?);
    let mut source = match (&args.send, args.udp, args.generate) {
        (Some(path), ..) => Source::file_for(air, path)?,
        (_, Some(address), _) => Source::udp_for(air, address)?,
        (.., Some(packets)) => Source::generator_for(air, Some(packets), air.max_payload_bytes(), args.device.into()),
        _ => return Err(Error::input("there is nothing to send: give --send FILE, --udp PORT or --generate N")),
    };
    let stop = Arc::default();
    interrupt::watch(interrupt::ANY, &stop)?;
    let mut link = args.radio.for_air(air, None).open(Role::Device)?;
    let info = link.info().clone();
    let Some(uplink_hz) = info.tx_frequency_hz.filter(|_| link.can_transmit()) else {
        return Err(Error::input(
            "a device needs a radio that transmits: for files, use crn transmit or crn run --sinks",
        ));
    };
    let downlink_hz = info.rx_frequency_hz.filter(|_| link.can_receive());
    let control = args.node.control(downlink_hz.is_none());
    let (timing, latency_ms) = args.node.timing(&mut link, &args.radio)?;
    let seed = Seed(node::from_the_system()?);
    let mut config = DeviceConfig::new(
        DeviceId(args.device),
        seed,
        info.sample_rate_hz,
        [uplink_hz, downlink_hz.unwrap_or(0.0)],
        timing,
    );
    (config.air, config.key, config.coins) = (air, key, args.coin_seed.map(Seed));
    let mut node = Follower::new(config, control)?;
    output.record(
        "ready",
        json!({"device": args.device, "latency_ms": latency_ms, "udp": source.local_address(), "control": control}),
    )?;
    let port = source.local_address().map_or(String::new(), |address| format!(", taking datagrams on {address}"));
    let feedback = control.map_or("the beacon".into(), |address| address.to_string());
    output.text(&format!("Device {}: latency {latency_ms:.1} ms, feedback from {feedback}{port}", args.device))?;
    output.flush()?;

    let outcome = serve(&mut node, &mut link, &mut source, &args.node, &stop, output);
    let (status, faults) = (node.status(), link.faults());
    drop(link);
    let dropped = source.close();
    output.record("summary", report::as_json(status, faults, dropped))?;
    output.table(
        "Summary",
        &[
            ("payloads", format!("{} confirmed, of {} taken so far", status.confirmed, status.offered)),
            ("radio", report::describe(status, faults)),
        ],
    )?;
    report::warn_of_drops(dropped);
    let unfinished = outcome.as_ref().is_ok_and(|&finished| !finished);
    if unfinished && status.confirmed < status.offered {
        tracing::warn!("stopped before the base station had confirmed every payload");
        if !node::warn_if_late(faults.late_bursts, status.bursts) {
            report::explain_waiting(status, node.is_controlled());
        }
    }
    if 10 * status.late_feedback > status.bursts {
        tracing::warn!(
            "the feedback for {} slots came late: start the base station with more --lanes, or take load off the \
             hosts and the network",
            status.late_feedback
        );
    }
    if unfinished && args.send.as_ref().is_some_and(|path| path.is_file()) {
        return Err(Error::Running(
            "the file has not arrived whole. Sent again, it is appended to the part that has".into(),
        ));
    }
    outcome.map(drop)
}

/// Says whether the source has ended, and all of it has arrived.
fn serve(
    node: &mut Follower,
    link: &mut Link,
    source: &mut Source,
    args: &NodeArgs,
    stop: &AtomicBool,
    output: &mut Output,
) -> Result<bool, Error> {
    let (mut clock, mut finished, mut seconds_waited, mut dropped) = (args.clock(link), false, 0_u64, 0);
    while !stop.load(Ordering::Relaxed) && !clock.is_up() {
        while !finished && node.wants_payload() {
            match source.poll()? {
                Poll::Payload(payload) => node.enqueue(payload)?,
                Poll::Finished => finished = true,
                _ => break,
            }
        }
        // Even an empty file has arrived only once the base station knows of its sender.
        let status = node.status();
        if finished && status.joined && status.confirmed == status.offered {
            return Ok(true);
        }
        node.step(link, &mut clock)?;
        while let Some(event) = node.poll_event() {
            report::event(event, clock.seconds(), output)?;
        }
        if clock.is_status_due() {
            if std::mem::replace(&mut dropped, source.dropped_datagrams()) == 0 {
                report::warn_of_drops(dropped);
            }
            report::status(
                node.status(),
                node.is_controlled(),
                link.faults(),
                dropped,
                clock.seconds() as u64,
                output,
            )?;
            seconds_waited = if node.status().joined { 0 } else { seconds_waited + 1 };
            if seconds_waited % HINT_SECONDS == 2 {
                report::explain_waiting(node.status(), node.is_controlled());
            }
        }
    }
    Ok(false)
}
