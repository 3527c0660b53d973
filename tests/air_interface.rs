//! `crn` and a transmitter written from `docs/reference/air-interface.md` agree.

use crate::support::cli::Scratch;
use crate::support::mixer::{Mixer, burst_power};
use crate::support::packet::Packet;
use crate::support::peer::{Peer, assert_same_waveform};
use crate::support::{RATE, SLOT, seeded};

#[test]
fn transmit_matches_the_peer() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(1));
    for (device, length, first) in [(0, 0, 0), (3, 1, 40), (128, 255, 257), (255, 256, 5_000_000_000)] {
        let packet = Packet::random(rng, device, length);
        let sent = scratch.transmit(&packet, &format!("--first-slot {first} --slots 3"));
        assert_same_waveform(&sent, &Peer::DEFAULT.transmit(&packet, first..first + 3), RATE);
    }
}

#[test]
fn transmit_matches_the_peer_with_a_boot_nonce_and_a_network() {
    let packet = Packet { seq: u32::MAX, ..Packet::random(&mut seeded(2), 77, 40) };
    let peer = Peer { boot: 0xDEAD_BEEF, network: 201, ..Peer::DEFAULT };
    let flags = format!("--first-slot 7 --slots 3 --boot {} --network {}", peer.boot, peer.network);
    assert_same_waveform(&Scratch::new().transmit(&packet, &flags), &peer.transmit(&packet, 7..10), RATE);
}

#[test]
fn transmitted_bursts_have_an_rms_of_one_half() {
    let sent = Scratch::new().transmit(&Packet::random(&mut seeded(3), 1, 64), "--first-slot 0 --slots 4");
    assert_eq!(sent.len(), 4 * SLOT);
    for rms in sent.chunks(SLOT).map(|slot| burst_power(slot).sqrt()) {
        assert!((rms - 0.5).abs() < 0.01, "rms {rms}");
    }
}

#[test]
fn decode_recovers_eight_peers() {
    let rng = &mut seeded(4);
    let packets = Packet::from_distinct_devices(rng, 8);
    let heard = Mixer::LAB.capture(rng, &Peer { boot: 0x8765_4321, ..Peer::DEFAULT }.transmit_all(&packets, 8));
    assert_eq!(Scratch::new().decode(&heard, "").sorted_packets(), packets);
}

#[test]
fn every_device_id_decodes() {
    let rng = &mut seeded(5);
    let packets = Packet::from_distinct_devices(rng, 256);
    let epochs = packets.chunks(8).map(|epoch| Mixer::LAB.collide(rng, &Peer::DEFAULT.transmit_all(epoch, 8)));
    assert_eq!(Scratch::new().decode(&epochs.flatten().collect::<Vec<_>>(), "").sorted_packets(), packets);
}

#[test]
fn the_shortest_and_longest_payloads_survive() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(6));
    for length in [0, 1, 255, 256] {
        let packet = Packet::random(rng, 42, length);
        let heard = Mixer::LAB.capture(rng, &[scratch.transmit(&packet, "--first-slot 0 --slots 2")]);
        assert_eq!(scratch.decode(&heard, "").sorted_packets(), [packet]);
    }
}

#[test]
fn reserved_bytes_are_ignored() {
    let rng = &mut seeded(7);
    let packets = Packet::from_distinct_devices(rng, 1);
    let heard = Mixer::LAB.capture(rng, &Peer { reserved: 0xA5, ..Peer::DEFAULT }.transmit_all(&packets, 2));
    assert_eq!(Scratch::new().decode(&heard, "").sorted_packets(), packets);
}
