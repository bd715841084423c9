//! Priors on the timescale, and a way to normalise your own. Densities are per unit of tE, rho, ln d and ln q.

/// The timescales of a Galaxy after Wood & Mao (2005), normalised, and flat in every other parameter:
///
///     dP/d ln tE = norm / (x^(3/s) + x^(-3/s))^s,    x = tE / peak
///
/// The tails go as tE^3 and tE^-3. The constants are not printed in their paper. They are a fit to 10^6 events of
/// `galaxy("wood_mao")` toward (l, b) = (1, -3.9), weighted by rate, which `caustica run wood_mao` repeats. Give a
/// `peak` in days and a `softness` s to use others.
///
/// ```rhai
/// import "priors" as priors;
/// kains_run().reweight(priors::wood_mao())
/// ```
fn wood_mao() {
    broken_power_law("Wood & Mao timescales", 19.34, 4.564)
}

fn wood_mao(peak, softness) {
    if !(peak > 0 && peak < INFINITY && softness >= 0.1 && softness <= 20) {
        throw `the peak must be positive and the softness from 0.1 to 20, not ${peak} and ${softness}`;
    }
    broken_power_law(`Wood & Mao timescales (peak ${peak} d, softness ${softness})`, peak, softness)
}

private fn broken_power_law(name, peak, s) {
    let slope = 3.0 / s;
    let ln_norm = -ln_integral(|x| -s * ln(x ** slope + x ** -slope) - ln(x), 1e-6, 1e6);
    prior(name, |p| {
        let y = (p.tE / peak) ** slope;
        ln_norm - s * ln(y + 1.0 / y) - ln(p.tE)
    })
}

/// A normalised Gaussian in log10 tE, with a median in days and a width in dex. The default is log10 tE =
/// 1.17 +- 0.42, from the efficiency-corrected OGLE-IV histogram of Mroz et al. (2017) above 1 day.
///
/// ```rhai
/// import "priors" as priors;
/// print(priors::log_normal());
/// print(priors::log_normal(25, 0.4));
/// ```
fn log_normal() {
    log_normal(14.8, 0.42)
}

fn log_normal(median, width) {
    log_normal_prior("tE", median, width)
}

/// A normalised prior on tE from a survey's histogram. `edges` are in days, and there is one more of them than of
/// `counts`. With `efficiencies`, each count is divided by its own. The density per unit log tE is linear between the
/// middles of the bins, and falls as tE^3 and tE^-3 for three decades beyond the outer ones.
///
/// ```rhai
/// import "priors" as priors;
/// priors::from_histogram([1, 3, 10, 30, 100, 300], [12, 150, 420, 160, 15])  // made-up counts
/// ```
fn from_histogram(edges, counts) {
    from_histogram(edges, counts, counts.map(|count| 1))
}

fn from_histogram(edges, counts, efficiencies) {
    if counts.is_empty() || edges.len() != counts.len() + 1 || efficiencies.len() != counts.len() {
        throw `${counts.len()} counts need ${counts.len() + 1} edges and an efficiency each, and there must be a count`;
    }
    let values = [];
    let densities = [];
    for (count, bin) in counts {
        if !(edges[bin] > 0 && edges[bin + 1] > edges[bin] && count >= 0 && efficiencies[bin] > 0) {
            throw `bin ${bin} needs positive, rising edges, a count of 0 or more, and a positive efficiency`;
        }
        values.push(0.5 * log(edges[bin] * edges[bin + 1]));
        densities.push(count / efficiencies[bin] / log(edges[bin + 1] / edges[bin]));
    }
    let step = 0.02;
    for row in 0..150 {
        values.insert(0, values[0] - step);
        values.push(values[-1] + step);
        densities.insert(0, densities[0] * 10 ** (-3 * step));
        densities.push(densities[-1] * 10 ** (-3 * step));
    }
    table_prior("tE", #{ values: values, densities: densities, logarithmic: true })
}

/// The cut of Kains et al. (2009): tE is at most 300 days. It is not normalised.
///
/// ```rhai
/// import "priors" as priors;
/// kains_run().reweight(priors::kains2009())
/// ```
fn kains2009() {
    bounds_prior("tE", 0, 300)
}

/// A closure of one parameter as a prior that integrates to 1 from `low` to `high`, and is zero outside. The closure
/// takes the parameter's value, and gives ln density per unit of it, up to a constant.
///
/// ```rhai
/// import "priors" as priors;
/// priors::normalised("q", |q| -1.9 * ln(q), 1e-4, 1)
/// ```
fn normalised(parameter, ln_density, low, high) {
    let bounds = bounds_prior(parameter, low, high);
    let ln_total = ln_integral(ln_density, low, high);
    if abs(ln_total) == INFINITY {
        throw `the density has no finite, positive integral from ${low} to ${high}`;
    }
    let is_per_logarithm = parameter == "d" || parameter == "q";
    bounds * prior(`normalised density of ${parameter}`, |p| {
        let x = p[parameter];
        if x < low || x > high {
            return -INFINITY;
        }
        ln_density.call(x) - ln_total + if is_per_logarithm { ln(x) } else { 0.0 }
    })
}
