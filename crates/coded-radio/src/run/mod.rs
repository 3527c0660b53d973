//! A whole network in one process: devices, the simulated air and a base station.

pub(crate) mod own;
mod sinks;
mod stall;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crn_base::Interferer;
use crn_capture::Writer;
use crn_channel::{Fading, Neighbour, Profile};
use crn_net::{Config, Loopback};
use crn_protocol::{DeviceId, Policy, Seed};
use crn_sim::Latency;
use serde::Serialize;

pub use self::sinks::SinkSettings;
use crate::error::{Error, INTERRUPTED};
use crate::event::{Event, Goal};
use crate::recording;
use crate::report::{Destination, Plots};
use crate::settings::in_force::InForce;
use crate::settings::keys::{Keys, group, key, settings};
use crate::settings::{ImpairmentSettings, LoadSettings, NetworkSettings, air, envelope, values};
use crate::totals::{EpochCounts, Yield};
use crate::words::counted;

const DEFAULT_PACKETS: u64 = 500;
/// The name of a program's own channel or policy.
pub(crate) const OWN: &str = "own";

settings! {
    /// The settings of [`run`].
    pub struct Settings {
        /// Devices, from 1 to 256. Packets are dealt to them in turn
        pub devices: u32 = key("N").default("32"),
        /// The length of every payload, up to --max-payload-bytes [default: 256, or all that a packet holds]
        pub payload_bytes: Option<usize> = key("N"),
        /// The base station's antennas, from 1 to 4. Each has its own gain, phase, fading and noise
        pub antennas: usize = key("N").default("1").by(air::antennas),
        /// How often an unslotted device sends each packet, in consecutive slots [default: 1]
        pub copies: Option<u32> = key("R").by(values::between::<_, 1, 16>),
        /// The simulated air's impairments
        pub channel: String = key("NAME").default("lab").with(|form| form.choices = Profile::NAMES.iter().chain(Fading::NAMES).map(|&name| (name, "")).collect()),
        /// Es/N0 of one device at nominal power, in one slot
        pub snr_db: f64 = key("X").default("10"),
        /// Make one device stronger or weaker, as in 5=-20. May be repeated
        pub device_power: Vec<(u8, f64)> = key("ID=DB"),
        /// Add somebody else's signal, so many dB above a device and so far from our carrier: carrier, lora, fsk or ook as in lora=15@200k, or impulses=30. May be repeated
        pub neighbour: Vec<Neighbour> = key("KIND=DB@HZ"),
        /// Write what the base station heard as DIR/base.sigmf-{meta,data}: 16 MB for each second of air time
        pub record: Option<PathBuf> = key("DIR"),
        /// Write one self-contained page of plots, whose figures export as SVG and CSV
        pub report: Option<PathBuf> = key("FILE.html"),
        /// Overwrite an existing recording, report or sinks
        pub force: bool = key(""),
        /// Print plain lines in a terminal too, in place of the live view
        pub(crate) plain: bool = key(""),
        /// Files for what the devices send
        pub sinks: SinkSettings = Group(None),
        /// What the air adds to the named channel
        pub impairments: ImpairmentSettings = group("Impairments"),
        /// The packets that arrive
        pub load: LoadSettings = group("Load"),
        /// The protocol and its coding
        pub network: NetworkSettings = group("Network"),
        /// Whether to hand on each epoch's transmission matrix and separated symbols
        pub portraits: bool = (),
        /// Set it from another thread to end the job early, with the summary of the part that ran
        pub stop: Arc<AtomicBool> = (),
        pub(crate) own_policy: Option<Arc<dyn Policy>> = (),
        pub(crate) own_channel: Option<own::OwnChannel> = (),
        pub(crate) in_force: InForce = (),
    }
}

/// What a run came to. `docs/reference/output.md` explains the keys.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Summary {
    pub offered: u64,
    pub delivered: u64,
    pub corrupt: u64,
    pub duplicates: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss: Option<f64>,
    #[serde(flatten)]
    pub rate: Yield,
    pub mean_latency: Option<f64>,
    pub p99_latency: Option<u64>,
    pub transmissions_per_packet: Option<f64>,
    pub eb_n0_db: Option<f64>,
    pub fairness: Option<f64>,
    #[serde(flatten)]
    pub epochs: EpochCounts,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub interferers: Vec<Interferer>,
    pub stalled: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub interrupted: bool,
    #[serde(flatten)]
    pub network: NetworkSettings,
    pub devices: u32,
    pub antennas: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copies: Option<u32>,
    pub channel: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doppler_hz: Option<f64>,
    /// In words: the jitter and the files that were added to the channel.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub impairments: String,
    pub snr_db: f64,
    pub seed: u64,
    pub version: &'static str,
    /// Why packets were left undelivered, if the run stalled or delivered none.
    #[serde(skip)]
    pub advice: Option<String>,
}

/// Runs a network until its packets are delivered, its last slot has passed, or it stalls.
pub fn run(
    settings: &Settings,
    mut on_event: impl FnMut(Event<'_, Summary>) -> Result<(), Error>,
) -> Result<Summary, Error> {
    let (config, network) = settings.build()?;
    let report = Destination::check(settings.report.as_deref(), settings.force, &settings.in_force.or(settings), [])?;
    let mut plots = report
        .map(|file| Plots::new(file, config.base.lanes.get(), Some((config.base.air, config.base.sample_rate_hz))));
    envelope::warnings(&config).iter().for_each(|warning| tracing::warn!("{warning}"));
    settings.impairments.warn_of_unused(Fading::named(&settings.channel.to_lowercase()), "--channel");
    if settings.copies.is_some() && config.copies.is_none() {
        tracing::warn!("--copies applies only to --policy unslotted, and is ignored");
    }
    let summary = settings.drive(network, plots.as_mut(), &mut on_event)?;
    on_event(Event::Finished(&summary))?;
    if let Some(plots) = plots {
        let notice = if summary.interrupted { Some(INTERRUPTED) } else { summary.advice.as_deref() };
        plots.write("A simulated network", &format!("{}. No radio was used.", summary.heading()), &summary, notice)?;
    }
    Ok(summary)
}

impl Settings {
    /// Refuses settings that cannot run.
    pub(crate) fn build(&self) -> Result<(Config, Loopback), Error> {
        self.check().map_err(Error::Input)?;
        let mut base = self.network.base_config_for(self.devices)?;
        base.policy = self.own_policy.clone().unwrap_or(base.policy);
        let mut config = Config::new(base.policy.clone(), Seed(self.load.seed));
        config.base = base;
        config.base.portraits = self.portraits || self.report.is_some();
        (config.devices, config.payload_bytes, config.snr_db) = (self.devices, self.payload_bytes(), self.snr_db);
        config.base.antennas = self.antennas;
        config.profile = Profile::named(&self.channel.to_lowercase()).ok_or_else(|| Error::input("unknown channel"))?;
        config.profile.fading = self.impairments.fading(config.profile.fading);
        config.profile.phase_jitter_rad = self.impairments.phase_jitter_rad.unwrap_or(0.0);
        config.replay = self.impairments.replay(self.network.air())?;
        config.device_gains_db = self.device_power.iter().map(|&(id, db)| (DeviceId(id), db)).collect();
        config.neighbours.clone_from(&self.neighbour);
        config.copies = self.unslotted_copies();
        let arrivals = match config.copies {
            Some(copies) => self.load.paced(DEFAULT_PACKETS, copies)?,
            None => self.load.arrivals(DEFAULT_PACKETS)?,
        };
        let mut network = Loopback::new(&config, arrivals).map_err(Error::input)?;
        if let Some(channel) = &self.own_channel {
            network = network.with_channels((0..self.antennas).map(channel.0.as_ref()).collect());
        }
        Ok((config, network))
    }

    /// With the defaults that are in force spelt out.
    pub(crate) fn in_full(self) -> Self {
        let packets = self.load.packets.or(self.load.rate.is_none().then_some(DEFAULT_PACKETS));
        let (copies, load) = (self.unslotted_copies(), LoadSettings { packets, ..self.load.clone() });
        Self { network: self.network.in_full(), payload_bytes: Some(self.payload_bytes()), copies, load, ..self }
    }

    fn payload_bytes(&self) -> usize {
        self.payload_bytes.unwrap_or(self.network.air().max_payload_bytes())
    }

    fn unslotted_copies(&self) -> Option<u32> {
        self.network.is_unslotted().then_some(self.copies.unwrap_or(1))
    }

    pub(crate) fn drive(
        &self,
        mut network: Loopback,
        mut plots: Option<&mut Plots>,
        on_event: &mut dyn FnMut(Event<'_, Summary>) -> Result<(), Error>,
    ) -> Result<Summary, Error> {
        let (Self { load, force, .. }, air) = (self, self.network.air());
        on_event(Event::Started(
            load.slots.map_or(Goal::Packets(load.packets.or(Some(DEFAULT_PACKETS))), Goal::Slots),
        ))?;

        // Checked first, so that a refusal leaves no recording behind.
        self.sinks.check_files(air, self.devices, *force)?;
        let mut recorder = self.recorder()?;
        let mut sinks = self.sinks.create(air, self.devices, *force)?;
        let (mut epochs, mut latency) = (EpochCounts::default(), Latency::default());
        let mut hand_on = |network: &mut Loopback, plots: &mut Option<&mut Plots>| {
            while let Some(event) = network.poll_event() {
                epochs.count(&event);
                plots.iter_mut().for_each(|plots| plots.event(&event));
                Event::of_base(&event).map_or(Ok(()), &mut *on_event)?;
            }
            network.latest_latencies().iter().for_each(|&slots| latency.record(slots));
            plots.iter_mut().for_each(|plots| plots.follow_network(network));
            let (slots, tally) = (network.slots(), network.tally());
            on_event(Event::Backlog { slots, packets: network.backlog() })?;
            on_event(Event::Progress(if load.slots.is_some() { slots } else { tally.delivered }))
        };
        // A run with a last slot ends by itself.
        let goes_on = |network: &Loopback| {
            !network.is_done() && load.slots.map_or(!network.is_stalled(), |last| network.slots() < last)
        };
        while goes_on(&network) && !self.stop.load(Ordering::Relaxed) {
            match &mut sinks {
                Some(sinks) => sinks.step(&mut network)?,
                None => _ = network.step(),
            }
            let (heard, others) = network.heard();
            recorder.as_mut().map(|recorder| recorder.write(&crn_dsp::interleaved(heard, others))).transpose()?;
            plots.iter_mut().for_each(|plots| plots.samples(heard));
            hand_on(&mut network, &mut plots)?;
        }
        let interrupted = goes_on(&network);
        network.finish();
        hand_on(&mut network, &mut plots)?;
        recorder.map(Writer::finish).transpose()?;
        sinks.map(|sinks| sinks.finish(network.slots())).transpose()?;
        Ok(self.summary(&network, epochs, &latency, interrupted))
    }

    fn recorder(&self) -> Result<Option<Writer>, Error> {
        let Self { record: Some(folder), channel, snr_db, load: LoadSettings { seed, .. }, .. } = self else {
            return Ok(None);
        };
        let description = format!(
            "Simulated by crn run: channel {}, seed {seed}",
            self.own_channel
                .as_ref()
                .map_or(format!("{channel} at {snr_db} dB{}", self.impairments.describe()), |_| OWN.into())
        );
        recording::create(folder, self.network.in_full(), self.antennas, description, None, self.force).map(Some)
    }

    fn summary(&self, network: &Loopback, epochs: EpochCounts, latency: &Latency, interrupted: bool) -> Summary {
        let (tally, stalled) = (network.tally(), network.is_stalled());
        let (copies, sent) = (self.unslotted_copies(), tally.offered - network.backlog());
        let payload_bytes = tally.delivered * self.payload_bytes() as u64;
        let symbols = tally.transmissions as f64 * self.network.air().burst().len() as f64;
        let fading = self.impairments.fading(Fading::named(&self.channel.to_lowercase()));
        let in_full = self.network.in_full();
        Summary {
            offered: tally.offered,
            delivered: tally.delivered,
            corrupt: tally.corrupt,
            duplicates: tally.duplicates,
            loss: copies.map(|_| sent.saturating_sub(tally.delivered) as f64 / sent.max(1) as f64),
            copies,
            rate: Yield::new(self.network.air(), tally.delivered, payload_bytes, network.slots()),
            mean_latency: tally.mean_latency_slots(),
            p99_latency: latency.quantile(0.99),
            transmissions_per_packet: (tally.delivered > 0)
                .then(|| tally.transmissions as f64 / tally.delivered as f64),
            eb_n0_db: (payload_bytes > 0 && self.own_channel.is_none())
                .then(|| self.snr_db + 10.0 * (symbols / (8 * payload_bytes) as f64).log10()),
            doppler_hz: fading.map(|fading| fading.doppler_hz),
            fairness: network.fairness(),
            epochs,
            interferers: network.diagnosis().interferers,
            stalled,
            interrupted,
            network: NetworkSettings { policy: in_full.policy.filter(|_| self.own_policy.is_none()), ..in_full },
            devices: self.devices,
            antennas: self.antennas,
            channel: if self.own_channel.is_some() { OWN.into() } else { self.channel.to_lowercase() },
            impairments: self.impairments.describe().trim_start_matches(", ").into(),
            snr_db: self.snr_db,
            seed: self.load.seed,
            version: crate::VERSION,
            advice: (stalled || tally.delivered == 0 && tally.offered > 0).then(|| self.explain_stall(network)),
        }
    }
}

impl Summary {
    pub(crate) fn heading(&self) -> String {
        let Self { channel, snr_db, seed, .. } = self;
        let devices = counted(self.devices.into(), "device");
        let copies = self
            .copies
            .map_or(String::new(), |copies| format!(", each packet sent {}", counted(copies.into(), "time")));
        let antennas = if self.antennas > 1 { format!(", {} antennas", self.antennas) } else { String::new() };
        let mut network = self.network.describe() + &antennas;
        if self.network.policy.is_none() {
            network = network.replacen("policy decodable", "a program's own policy", 1);
        }
        if channel == OWN {
            return format!("{devices} on a program's own channel: {network}{copies}, seed {seed}");
        }
        let added = if self.impairments.is_empty() { String::new() } else { format!(", {}", self.impairments) };
        let doppler = self.doppler_hz.map_or(String::new(), |hz| format!(" ({hz} Hz of Doppler)"));
        format!(
            "{devices} on the simulated {channel} channel{doppler} at {snr_db} dB{added}: {network}{copies}, seed {seed}"
        )
    }
}
