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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampler::SamplerError;

    /// Its chi2 is the place itself, and it fails beyond a limit.
    struct Ramp(f64);

    impl Target for Ramp {
        type Error = SamplerError;

        fn score(&self, x: &[f64]) -> Scored<Self> {
            let score = Score { chi2: x[0], ln_prior: 0.0 };
            if x[0] > self.0 { Err(SamplerError::EmptyStart(x.into())) } else { Ok(Some(score)) }
        }

        fn scores_during(&self, places: &[&[f64]], work: &mut dyn FnMut()) -> Vec<Scored<Self>> {
            scores_on_idle_threads(self, places, work)
        }
    }

    impl Drawn for Option<[f64; 1]> {
        fn place(&self) -> Option<&[f64]> {
            self.as_ref().map(|own| &own[..])
        }
    }

    #[test]
    fn steps_come_in_order_with_their_own_scores_until_the_first_failure() {
        let places = Vec::from_iter((0..3 * BLOCK + 5).map(|k| (k % 3 > 0).then_some(k as f64)));
        let draws = Vec::from_iter(places.iter().map(|own| own.map(|x| [x])));
        let walk = |limit: f64| {
            let mut seen = Vec::new();
            let outcome = take_steps(&Ramp(limit), &draws, |_, known| {
                seen.push(known.transpose()?.flatten().map(|own| own.chi2));
                Ok(())
            });
            (outcome, seen)
        };
        assert_eq!(walk(f64::MAX), (Ok(()), places.clone()));
        assert_eq!(walk(39.5), (Err(SamplerError::EmptyStart(vec![40.0])), places[..40].to_vec()));
    }
}
