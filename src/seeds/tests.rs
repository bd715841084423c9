use super::contest::Entry;
use super::{Clues, Contest, SOFTENING, least};
use crate::families::Binary;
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
    let folds = truth.fold_crossings().unwrap();
    assert_eq!(folds.len(), 2);
    let (prior, clues) =
        (Prior::galactic(None, None).unwrap(), Clues { hosts: vec![], peaks: vec![], origin: 100.0 });
    let family = Binary::still(&prior, [clues.origin; 2], 0.0).unwrap();
    for (fold, inward) in folds.iter().zip([1.0, -1.0]) {
        // Every third night, and one point at the fold's peak.
        let lone = fold.time + 0.6 * inward * fold.half_duration;
        let mut times =
            Vec::from_iter((-25..25).filter(|night| *night != 0).map(|night| lone + 3.0 * f64::from(night)));
        times.insert(25, lone);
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
        let closed = |slots| contest.close(vec![Entry { slots, loss: 0.0 }]).unwrap();
        let slots = family.slots_of(&truth, &[]);
        let outside = family.retimed(&family.model(&slots).unwrap(), fold, lone + 0.2 * inward, 1.0, &times);
        let (right, stuck) = (least(&closed(slots)), closed(outside.unwrap()));
        assert!(least(&stuck) > right + 50.0, "a descent alone found the way: {stuck:?}");
        let merged = contest.merge(Vec::new(), stuck).unwrap();
        assert!(least(&merged) < right + 3.0, "{merged:?} beside {right}");
    }
}
