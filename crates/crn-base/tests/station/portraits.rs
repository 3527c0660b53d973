use crn_base::{BaseStation, Event, SlotGrid};
use crn_channel::Profile;
use num_complex::Complex32;

use crate::scene::{Scene, config};

#[test]
fn a_portrait_has_the_airs_powers_and_the_matrix_explains_the_collision() {
    let scene = Scene::new(Profile::LOCKED, 25.0, 1).send([3, 9, 200], 0, 3).send(0..12, 1, 8);
    let mut config = config(8, SlotGrid::Given(0));
    config.portraits = true;
    let mut base = BaseStation::new(&config).unwrap();
    base.handle_samples(&scene.samples);
    let portrait = |event| if let Event::Portrait(portrait) = event { Some(portrait) } else { None };
    let [decoded, overfull] = &Vec::from_iter(std::iter::from_fn(|| base.poll_event()).filter_map(portrait))[..] else {
        panic!("there are two epochs");
    };
    assert_eq!((decoded.slots.len(), decoded.senders.len(), overfull.senders.len()), (3, 3, 12));
    assert!(overfull.slots.is_empty() && overfull.senders.iter().all(|sender| !sender.decoded));
    for sender in &decoded.senders {
        // A symbol has the energy of two samples.
        let amplitude = 2_f32.sqrt()
            * scene.air.nominal_rms()
            * 10_f32.powf(scene.air.link(sender.device.0).power_db as f32 / 20.0);
        assert!(sender.decoded && sender.gains.iter().all(|gain| (gain.norm() / amplitude - 1.0).abs() < 0.03));
    }
    let error = |(index, heard): (usize, &Complex32)| {
        let sent = decoded.senders.iter().map(|sender| sender.gains[0] * sender.separated[index].re.signum());
        (heard - sent.sum::<Complex32>()).norm_sqr()
    };
    let power: f32 = decoded.superposed.iter().map(Complex32::norm_sqr).sum();
    assert!(decoded.superposed.iter().enumerate().map(error).sum::<f32>() < 0.02 * power);
}
