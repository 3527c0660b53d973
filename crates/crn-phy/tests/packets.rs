//! Whatever bytes pass a packet's CRC are refused, or are a packet that can be sent again.

use crn_phy::{PACKET_BYTES, Packet};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

#[test]
fn a_changed_header_with_a_right_crc_is_refused_or_comes_back() {
    let (mut rng, mut accepted) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    let sent = Packet::new(7, 1, 2, b"hello".to_vec()).unwrap().to_bytes();
    for _ in 0..10_000 {
        let mut bytes = sent[..PACKET_BYTES - 4].to_vec();
        (0..2).for_each(|_| bytes[rng.random_range(0..16)] = rng.random());
        bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
        assert!(Packet::from_bytes(&bytes[..rng.random_range(0..PACKET_BYTES)], 7).is_err());
        if let Ok(packet) = Packet::from_bytes(&bytes, 7) {
            assert_eq!(packet.to_bytes()[..12], bytes[..12]);
            assert_eq!(Packet::from_bytes(&packet.to_bytes(), 7), Ok(packet));
            accepted += 1;
        }
    }
    assert!((1000..9000).contains(&accepted));
}
