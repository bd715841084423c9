//! An independent draw does not depend on where a chain is, so idle threads can score it ahead of the chain.

use rayon::prelude::*;

use super::{Score, Target};
use crate::splitting::InPieces;

/// The steps that are scored while as many are taken. With fewer, threads would spend their time waking.
const BLOCK: usize = 32;

/// None where the density is zero.
type Scored<T> = Result<Option<Score>, <T as Target>::Error>;

/// The random numbers of one step.
pub(super) trait Drawn {
    /// Where it leads, if it is an independent draw.
    fn place(&self) -> Option<&[f64]>;
}

/// Has `take` take each step in turn, and gives it the score of an independent draw.
pub(super) fn take_steps<T: Target, D: Drawn>(
    target: &T,
    draws: &[D],
    mut take: impl FnMut(&D, Option<Scored<T>>) -> Result<(), T::Error>,
) -> Result<(), T::Error> {
    let (mut ready, mut known): (&[D], _) = (&[], Vec::new().into_iter());
    for next in draws.chunks(BLOCK).chain([&[][..]]) {
        let mut outcome = Ok(());
        let scores = target.scores_during(&Vec::from_iter(next.iter().filter_map(D::place)), &mut || {
            outcome = ready.iter().try_for_each(|draw| take(draw, draw.place().and_then(|_| known.next())));
        });
        outcome?;
        (ready, known) = (next, scores.into_iter());
    }
    Ok(())
}

/// [`Target::scores_during`], for a target that threads can share.
pub(crate) fn scores_on_idle_threads<T: Target<Error: Send> + Sync>(
    target: &T,
    places: &[&[f64]],
    work: &mut dyn FnMut(),
) -> Vec<Scored<T>> {
    let mut scores = Vec::new();
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| scores = places.par_iter().in_pieces().map(|x| target.score(x)).collect());
        work();
    });
    scores
}
