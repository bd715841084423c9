//! Whether independent chains agree, by the rank-normalised diagnostics of Vehtari et al. (2021).

use crate::sorting::SortByValue;

/// Longer chains are thinned to this, which bounds the work.
const LONGEST: usize = 1200;

#[derive(Clone, Copy, Debug)]
pub struct Agreement {
    /// Of the split chains: the greater of that of the values and that of their distances from the median.
    pub r_hat: f64,
    /// In the bulk, of all chains together.
    pub ess: f64,
}

impl Agreement {
    /// Of one parameter in chains of equal length, at least 4.
    pub fn of(chains: &[Vec<f64>]) -> Self {
        let stride = chains[0].len().div_ceil(LONGEST);
        let half = chains[0].len() / stride / 2;
        let values: Vec<f64> =
            chains.iter().flat_map(|chain| chain.iter().step_by(stride).take(2 * half).copied()).collect();
        let median = *values.clone().select_nth_unstable_by(values.len() / 2, f64::total_cmp).1;
        let folded: Vec<f64> = values.iter().map(|value| (value - median).abs()).collect();
        let [bulk, tails] = [values, folded].map(|values| Halves::new(normal_scores(&values), half));
        Self { r_hat: bulk.r_hat().max(tails.r_hat()), ess: bulk.ess() }
    }

    pub fn worst(self, other: Self) -> Self {
        Self { r_hat: self.r_hat.max(other.r_hat), ess: self.ess.min(other.ess) }
    }
}

/// The standard normal quantile of each value's rank, by Tukey's approximation. Ties share their mean rank.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by_value(|&index| values[index]);
    let (mut scores, mut below) = (vec![0.0; values.len()], 0.0);
    for ties in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let share = (below + 0.5 * ties.len() as f64 + 0.125) / (values.len() as f64 + 0.25);
        let score = 4.91 * f64::from((share as f32).powf(0.14) - ((1.0 - share) as f32).powf(0.14));
        ties.iter().for_each(|&index| scores[index] = score);
        below += ties.len() as f64;
    }
    scores
}

/// Half chains end to end, each less its own mean.
struct Halves {
    centred: Vec<f64>,
    length: usize,
    /// The variance of their means.
    between: f64,
}

impl Halves {
    fn new(mut centred: Vec<f64>, length: usize) -> Self {
        let centre = |half: &mut [f64]| {
            let mean = half.iter().sum::<f64>() / length as f64;
            half.iter_mut().for_each(|value| *value -= mean);
            mean
        };
        let means: Vec<f64> = centred.chunks_mut(length).map(centre).collect();
        let overall = means.iter().sum::<f64>() / means.len() as f64;
        let between =
            means.iter().map(|mean| (mean - overall).powi(2)).sum::<f64>() / (means.len() - 1) as f64;
        Self { centred, length, between }
    }

    fn autocovariance(&self, lag: usize) -> f64 {
        let of = |half: &[f64]| half.iter().zip(&half[lag..]).map(|(a, b)| a * b).sum::<f64>();
        self.centred.chunks(self.length).map(of).sum::<f64>() / self.centred.len() as f64
    }

    /// The variance within a half chain, and that of all together.
    fn variances(&self) -> [f64; 2] {
        let (n, own) = (self.length as f64, self.autocovariance(0));
        [own * n / (n - 1.0), own + self.between]
    }

    fn r_hat(&self) -> f64 {
        let [within, total] = self.variances();
        if within > 1e-12 { (total / within).sqrt() } else { 1e6 }
    }

    /// The correlations are summed in pairs while the pairs are positive and falling (Geyer 1992).
    fn ess(&self) -> f64 {
        let [within, total] = self.variances();
        let correlation = |lag: usize| 1.0 - (within - self.autocovariance(lag)) / total;
        let (mut time, mut previous) = (-1.0, 2.0_f64);
        for lag in (1..self.length).step_by(2) {
            previous = previous.min(correlation(lag - 1) + correlation(lag));
            if previous <= 0.0 {
                break;
            }
            time += 2.0 * previous;
        }
        self.centred.len() as f64 / f64::max(time, 1.0)
    }
}
