use crn_channel::Profile;
use crn_gf256::mul;
use crn_phy::gf256_coefficient;
use crn_protocol::EpochKind::{Overfull, Silent, Successful};

use crate::scene::Scene;

fn scene(first_slot: u64) -> Scene {
    Scene::new(Profile::LOCKED, 15.0, first_slot).gf256(first_slot)
}

/// Two devices, and a slot from which two slots give them a singular matrix.
fn singular_pair() -> ([u8; 2], u64) {
    let singular = |&(device, slot): &(u8, u64)| {
        let entry = |device, later| gf256_coefficient(device, slot + later);
        mul(entry(0, 0), entry(device, 1)) == mul(entry(device, 0), entry(0, 1))
    };
    (1..9)
        .flat_map(|device| (0..257).map(move |slot| (device, slot)))
        .find(singular)
        .map(|(device, slot)| ([0, device], slot))
        .unwrap()
}

#[test]
fn a_singular_matrix_costs_a_slot_and_at_kappa_the_epoch() {
    let (devices, slot) = singular_pair();
    let heard = scene(slot).send(devices, 0, 3).hear(4);
    assert_eq!((heard.delivered().len(), heard.diagnosis.equations, heard.epochs), (2, 3, vec![(Successful, 0, 3, 2)]));
    let heard = scene(slot).send(devices, 0, 2).hear(2);
    assert_eq!((heard.delivered().len(), heard.diagnosis.equations, heard.epochs), (0, 2, vec![(Overfull, 0, 2, 2)]));
}

#[test]
fn the_coefficients_on_the_air_are_singular_as_often_as_random_ones() {
    let (mut singular, mut matrices) = (0_u32, 0_u32);
    for (first, slot) in (0..252).flat_map(|first| (0..257).map(move |slot| (first, slot))) {
        let mut system = crn_gf256::Eliminator::new(4, 0);
        for row in slot..slot + 4 {
            system.push(&[0, 1, 2, 3].map(|n| gf256_coefficient(first + n, row)), &[]).unwrap();
        }
        (singular, matrices) = (singular + u32::from(system.rank() < 4), matrices + 1);
    }
    let expected = f64::from(matrices) / 255.0;
    assert!((f64::from(singular) - expected).abs() < 3.0 * expected.sqrt(), "{singular} for {expected}");
}

#[test]
fn a_lost_equation_costs_a_slot() {
    let mut scene = scene(7).send(0..3, 0, 4);
    // The second slot keeps its signatures, and loses its data.
    scene.samples[10_000..14_500].reverse();
    scene.samples[15_400..20_000].reverse();
    let heard = scene.hear(4);
    assert_eq!((heard.delivered().len(), heard.diagnosis.equations, heard.epochs), (3, 3, vec![(Successful, 0, 4, 3)]));
}

#[test]
fn a_packet_is_released_once_it_is_determined() {
    let heard = scene(8).send(0..4, 0, 1).send([2], 0, 1).silence(1).hear(4);
    assert_eq!((heard.delivered(), heard.epochs), (vec![(2, 0)], vec![(Overfull, 0, 2, 4), (Silent, 2, 1, 0)]));
}

#[test]
fn a_sender_too_weak_for_the_equations_does_not_stop_the_others() {
    let mut scene = scene(9);
    scene.air.set_gain_db(5, -22.0);
    assert_eq!(scene.send([1, 2, 5], 0, 4).hear(4).delivered(), [(1, 0), (2, 0)]);
}

#[test]
fn repeated_packets_are_acknowledged_from_one_equation() {
    let heard = scene(10).send(0..3, 0, 4).silence(1).hear(4);
    assert_eq!(heard.epochs, [(Successful, 0, 3, 3), (Successful, 3, 1, 3), (Silent, 4, 1, 0)]);
    assert_eq!((heard.delivered().len(), heard.feedback[4].acks.len()), (3, 3));
}

#[test]
fn equations_from_two_epochs_of_the_same_senders_are_not_mixed() {
    assert_eq!(scene(11).send(0..3, 0, 2).send(0..3, 1, 3).hear(8).delivered(), [(0, 1), (1, 1), (2, 1)]);
}

#[test]
fn the_coefficients_are_found_from_every_place_in_their_cycle() {
    let delivered: usize = (0..257).map(|slot| scene(slot).send([3, 90, 200], 0, 4).hear(4).delivered().len()).sum();
    assert_eq!(delivered, 3 * 257);
}

#[test]
fn each_senders_carrier_is_tracked() {
    let scene = Scene::new(Profile::LAB, 15.0, 12).gf256(0).send(0..4, 0, 5);
    let heard = scene.hear(8);
    assert_eq!(heard.packets.len(), 4);
    for packet in heard.packets {
        assert!(
            (f64::from(packet.cfo_hz) - scene.air.link(packet.id.device.0).frequency_hz).abs() < 20.0,
            "{packet:?}"
        );
    }
}
