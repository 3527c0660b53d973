//! What the Python package needs beside the jobs. It is no stable interface.

use std::ffi::OsStr;
use std::io::Read;
use std::sync::Arc;

use crn_base::{BaseStation, Delivery};
use crn_protocol::Policy;
use serde::Serialize;

use crate::cli::PacketLine;
use crate::error::Error;
use crate::event::Event;
use crate::recording::RecordingKeys;
pub use crate::run::own::OwnChannel;
pub use crate::settings::keys::Keys;
use crate::settings::keys::invalid;
use crate::survey::Source;
use crate::{decode, inspect, run, sim};

/// Settings from keys and their words, as a config file has them.
pub fn configure<S: Keys>(keywords: &[(String, Vec<String>)]) -> Result<S, Error> {
    let mut settings = S::default();
    let keys = settings.keys();
    for (name, words) in keywords {
        let key = keys.iter().find(|key| key.name == name).ok_or_else(|| {
            let cure = crate::settings::file::likeliest(name, keys.iter().map(|key| key.name.into()));
            Error::Input(format!("unknown key `{name}`. {cure}"))
        })?;
        if words.len() != 1 && !key.form.repeats {
            return Err(Error::Input(format!("{name} takes one value, and not a list: sweep takes several")));
        }
        for word in words.iter().map(OsStr::new) {
            settings.set(name, word).map_err(|why| Error::Input(invalid(name, word, &why)))?;
        }
    }
    settings.check().map_err(Error::Input)?;
    Ok(settings)
}

/// A packet's keys in `--json`.
pub fn packet_line(packet: &Delivery, has_sample: bool) -> impl Serialize + use<> {
    PacketLine::new(packet, has_sample)
}

/// Puts a program's own parts in place of those that the settings name.
pub fn own_run(settings: &mut run::Settings, policy: Option<Arc<dyn Policy>>, channel: Option<OwnChannel>) {
    (settings.own_policy, settings.own_channel) = (policy, channel);
}

/// The same on the slot model.
pub fn own_sim(settings: &mut sim::Settings, policy: Option<Arc<dyn Policy>>) {
    settings.protocol.own_policy = policy;
}

/// [`decode`](crate::decode()) on the bytes of a capture.
pub fn decode_stream(
    stream: impl Read + Send + 'static,
    settings: &decode::Settings,
    on_event: &mut dyn FnMut(Event<'_, decode::Summary>) -> Result<(), Error>,
) -> Result<decode::Summary, Error> {
    decode::decode_source(Source::of_stream(stream, &settings.capture)?, settings, on_event)
}

/// [`inspect`](crate::inspect()) on the bytes of a capture.
pub fn inspect_stream(
    stream: impl Read + Send + 'static,
    settings: &inspect::Settings,
    on_event: &mut dyn FnMut(Event<'_, inspect::Summary>) -> Result<(), Error>,
) -> Result<inspect::Summary, Error> {
    inspect::inspect_source(Source::of_stream(stream, &settings.capture)?, settings, on_event)
}

/// The base station that `decode` begins with, on one thread, so that no event waits.
pub fn base_station(settings: &decode::Settings) -> Result<BaseStation, Error> {
    let rate_hz = settings.capture.sample_rate.unwrap_or(settings.network.air().sample_rate_hz());
    let (keys, offset_hz) = (RecordingKeys::default(), settings.offset_hz.unwrap_or(0.0));
    let mut config = decode::settings::base_config(settings, settings.network, &keys, rate_hz, offset_hz)?;
    (config.antennas, config.threads) = (settings.capture.antennas.unwrap_or(1), 1);
    BaseStation::new(&config).map_err(Error::input)
}
