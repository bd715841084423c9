use super::contest::Entry;
use super::{Clues, Contest, least};
use crate::families::{Lensing, SOFTENING};
use crate::fit::{Family, View};
use crate::lens::Lens;
use crate::model::{Fluxes, Model, Observations, Trajectory, observe};
use crate::photometry::{Dataset, Event, Scale};
use crate::prior::Prior;
use crate::sampler::stream;
use crate::tasks::Control;

#[test]
fn a_lone_point_on_the_wrong_side_of_a_fold_is_carried_over_it() {
    let path = Trajectory { t0: 100.0, u0: 0.05, t_e: 30.0, alpha: 1.2, rho: 1e-3 };
    let truth = Model::new(Lens::new(1.1, 0.5).unwrap(), path).unwrap();
    let (prior, clues) =
        (Prior::galactic(None, None).unwrap(), Clues { hosts: vec![], peaks: vec![], origin: 100.0 });
    let family = Lensing::binary(&prior, [clues.origin; 2], 0.0).unwrap();
    let slots = family.slots_of(&truth);
    let own = family.model(&slots).unwrap();
    assert_eq!(own.folds().len(), 2);
    for (fold, inward) in own.folds().iter().zip([1.0, -1.0]) {
        // Every third night, with one point at the foot of this fold. The other fold gives the source's size.
        let (lone, other) =
            (fold.time - 0.9 * inward * fold.half_duration, &own.folds()[usize::from(fold.is_entry)]);
        let mut times = Vec::from_iter((-25..25).map(|night| lone + 3.0 * f64::from(night)));
        times.extend((-4..=4).map(|step| other.time + 0.4 * other.half_duration * f64::from(step)));
        times.sort_by(f64::total_cmp);
        let fluxes = Fluxes { source: 30.0, blend: 10.0 };
        let points = observe(&truth, &times, fluxes, |_| 0.02, &mut stream(3, 0)).unwrap();
        let event = &Event::new("simulated", vec![Dataset::new("a", Scale::Magnitude, points)]);
        let view = View { family: family.clone(), data: &Observations::new(event).softened(SOFTENING) };
        let contest = Contest {
            clues: &clues,
            coarse: view.clone(),
            fine: view.clone(),
            full: view.clone(),
            event,
            breadth: 1.0,
            seed: 1,
            control: &Control::default(),
            watch: &|_| {},
            context: 0,
        };
        let closed = |slots| contest.close(vec![Entry::new(slots, 0.0)]).unwrap();
        let outside = family.retimed(&own, fold, lone + 0.2 * inward, 1.0, &times);
        let (right, stuck) = (least(&closed(slots.clone())), closed(outside.unwrap()));
        assert!(least(&stuck) > right + 50.0, "a descent alone found the way: {stuck:?}");
        let merged = contest.merge(Vec::new(), stuck).unwrap();
        assert!(least(&merged) < right + 3.0, "{merged:?} beside {right}");
    }
}
