//! Coordinates for a source of which only one crossing is well seen.

use std::f64::consts::PI;

use super::fold_pair::{Candidate, Folds};
use super::{Ends, LN_T_STAR, Lensing, T_IN, Traced, static_slots};
use crate::fit::{Chart, Placed};
use crate::lens::Position;
use crate::model::Trajectory;
use crate::sampler::Axis;

const TIME: usize = 3;

/// (ln d, ln q, phase, time, heading against the fold, ln tE, ln rho tE) at one crossing of a static model, and then
/// the family's additions. The other crossing falls where it will, on whichever fold.
pub(super) struct OneFold<'a> {
    family: Lensing<'a>,
    axes: Vec<Axis>,
    /// Which of the two `folds` it is.
    end: usize,
    folds: Folds,
}

fn pinned(both: &Candidate, end: usize) -> Vec<f64> {
    let Candidate { x, ends, .. } = both;
    let heading = (both.chord() * ends[end].direction().conj()).arg();
    [&[x[0], x[1], x[2 + end], x[T_IN + end], heading, both.t_e().ln()], &x[LN_T_STAR..]].concat()
}

impl<'a> OneFold<'a> {
    /// From the chart of both folds.
    pub fn about<'b>(
        family: &Lensing<'a>,
        pair: &Placed<'_, Lensing<'a>>,
        folds: Folds,
        end: usize,
    ) -> Placed<'b, Lensing<'a>>
    where
        'a: 'b,
    {
        let both = pair.chart.axes();
        let own = [both[0], both[1], both[2], both[T_IN + end], Axis::free(0.3), Axis::free(0.5)];
        let chart =
            Box::new(Self { family: family.clone(), axes: [&own, &both[LN_T_STAR..]].concat(), end, folds });
        let x = pinned(&Candidate { x: pair.x.clone(), ends: pair.anchor, chi2: 0.0 }, end);
        Placed { chart, anchor: pair.anchor, x }
    }
}

impl<'a> Chart<Lensing<'a>> for OneFold<'a> {
    fn family(&self) -> &Lensing<'a> {
        &self.family
    }

    fn axes(&self) -> &[Axis] {
        &self.axes
    }

    fn locate(&self, x: &[f64], ends: &Ends) -> Option<(Vec<f64>, Ends)> {
        // A heading that swung through the fold would turn an entry into an exit, and come round again.
        let third = self.family.third(&x[LN_T_STAR + 1..]);
        let point =
            ends[self.end].moved_to(x[0].exp(), x[1].exp(), third, x[2]).filter(|_| x[4].abs() < PI)?;
        let (time, t_e) = (x[TIME] - self.family.near[0], x[5].exp());
        let onward = point.source + point.direction() * Position::cis(x[4]);
        let path = Trajectory::through(point.source, time, onward, time + t_e);
        let mut slots = static_slots(&Trajectory { rho: (x[LN_T_STAR] - x[5]).exp(), ..path }, x[0], x[1]);
        slots.extend(&x[LN_T_STAR + 1..]);
        Some((slots, [point; 2]))
    }

    fn coordinates(&self, slots: &[f64], own: &Traced, anchor: &Ends) -> Option<Vec<f64>> {
        Some(pinned(&Candidate::like(slots, own, self.folds, anchor)?, self.end))
    }

    fn rugged(&self) -> &[usize] {
        &[TIME, LN_T_STAR]
    }
}
