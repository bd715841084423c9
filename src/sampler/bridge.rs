//! The integral of a density, from its own samples and from draws of a normalised one (Meng & Wong 1996).

use super::diagnostics::effective_sample_size;

/// The estimate is a fixed point, which a few rounds reach.
const ROUNDS: usize = 30;

pub struct Bridge {
    pub ln_z: f64,
    /// Its standard error (Frühwirth-Schnatter 2004).
    pub error: f64,
}

/// The mean, and the variance relative to its square.
fn moments(values: &[f64]) -> [f64; 2] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    [mean, values.iter().map(|value| (value / mean - 1.0).powi(2)).sum::<f64>() / values.len() as f64]
}

/// From ln (density / proposal) along the `chains`, of which `ess` points count, and at the proposal's `draws`.
/// None if no draw fell where there is density.
pub fn bridge(chains: &[f64], ess: f64, draws: &[f64]) -> Option<Bridge> {
    let share = ess / (ess + draws.len() as f64);
    let of_draws =
        |ln_z: f64| draws.iter().map(move |ratio| 1.0 / (share + (1.0 - share) * (ln_z - ratio).exp()));
    let of_chains =
        |ln_z: f64| chains.iter().map(move |ratio| 1.0 / (share * (ratio - ln_z).exp() + 1.0 - share));
    let mut ln_z = chains.iter().sum::<f64>() / chains.len() as f64;
    for _ in 0..ROUNDS {
        let [above, below] = [
            of_draws(ln_z).sum::<f64>() / draws.len() as f64,
            of_chains(ln_z).sum::<f64>() / chains.len() as f64,
        ];
        let change = (above / below).ln();
        ln_z += change;
        if change.abs() < 1e-4 {
            break;
        }
    }
    let along: Vec<f64> = of_chains(ln_z).collect();
    let ([_, in_draws], [_, in_chains]) = (moments(&of_draws(ln_z).collect::<Vec<_>>()), moments(&along));
    let error = (in_draws / draws.len() as f64 + in_chains / effective_sample_size(&along).min(ess)).sqrt();
    (ln_z + error).is_finite().then_some(Bridge { ln_z, error })
}
