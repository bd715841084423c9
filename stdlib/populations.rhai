//! Laws for how common planets are, and their fits to a season. A law is a closure from d and q to the planets per star, per
//! dex of d and per dex of q.

/// height x (q / 0.001)^q_slope x d^d_slope, from a map of `ln_height`, `q_slope` and `d_slope`.
///
/// ```rhai
/// import "populations" as populations;
/// populations::power_law(#{ ln_height: ln(0.2), q_slope: -0.7, d_slope: 0.3 }).call(1.0, 1e-4)
/// ```
fn power_law(p) {
    let height = exp(p.ln_height);
    let q_slope = p.q_slope;
    let d_slope = p.d_slope;
    |d, q| height * (q / 1e-3) ** q_slope * d ** d_slope
}

/// The form of Suzuki et al. (2016): the same with its height at a break, at `log_q_break`, and a `low_slope` below that.
///
/// ```rhai
/// import "populations" as populations;
/// populations::broken_power_law(#{ ln_height: ln(0.6), log_q_break: -3.8, q_slope: -0.9, low_slope: 0.6, d_slope: 0.5 })
/// ```
fn broken_power_law(p) {
    let height = exp(p.ln_height);
    let q_break = 10.0 ** p.log_q_break;
    let slopes = [p.low_slope, p.q_slope];
    let d_slope = p.d_slope;
    |d, q| height * (q / q_break) ** slopes[if q < q_break { 0 } else { 1 }] * d ** d_slope
}

/// A chain on the parameters of any law, given what `planets` gathered. `law_of` makes the law from a map of parameters, and
/// `bounds` maps each of them to [low, high], between which its prior is uniform.
///
/// ```rhai
/// import "populations" as populations;
/// let host = model(#{ t0: 5500, u0: 0.05, tE: 25 });
/// let survey = planets([report(#{ solutions: simulate(host).fit(host), sensitivity: #{ grid: grid([1, 2], [1e-3, 0.01]) } })]);
/// let even = |p| { let height = p.height; |d, q| height };
/// populations::fit_law(survey, even, #{ height: [0, 10] }).mean
/// ```
fn fit_law(survey, law_of, bounds) {
    let start = #{};
    let widths = #{};
    for name in bounds.keys() {
        start[name] = 0.5 * (bounds[name][0] + bounds[name][1]);
        widths[name] = 0.05 * (bounds[name][1] - bounds[name][0]);
    }
    let ln_posterior = |p| {
        for name in p.keys() {
            if p[name] < bounds[name][0] || p[name] > bounds[name][1] {
                return -INFINITY;
            }
        }
        survey.ln_likelihood(law_of.call(p))
    };
    sampler().sample(ln_posterior, #{ start: start, widths: widths })
}

/// `fit_law` for `power_law`, with a height from 0.0003 to 50 and slopes from -3 to 3.
///
/// ```rhai
/// import "populations" as populations;
/// let host = model(#{ t0: 5500, u0: 0.05, tE: 25 });
/// let survey = planets([report(#{ solutions: simulate(host).fit(host), sensitivity: #{ grid: grid([1, 2], [1e-3, 0.01]) } })]);
/// populations::fit_power_law(survey).errors
/// ```
fn fit_power_law(survey) {
    fit_law(survey, |p| power_law(p), #{ ln_height: [-8, 4], q_slope: [-3, 3], d_slope: [-3, 3] })
}

/// `fit_law` for `broken_power_law`, with the break between q of 1e-5 and 0.003.
///
/// ```rhai
/// import "populations" as populations;
/// let host = model(#{ t0: 5500, u0: 0.05, tE: 25 });
/// let survey = planets([report(#{ solutions: simulate(host).fit(host), sensitivity: #{ grid: grid([1, 2], [1e-3, 0.01]) } })]);
/// populations::fit_broken_power_law(survey).errors
/// ```
fn fit_broken_power_law(survey) {
    let bounds = #{ ln_height: [-8, 4], log_q_break: [-5, -2.5], q_slope: [-3, 3], low_slope: [-3, 5], d_slope: [-3, 3] };
    fit_law(survey, |p| broken_power_law(p), bounds)
}

/// A law as a prior on d and q, to multiply another by. It is 1 at d = 1 and q = 0.001, and a single lens is left as it is.
/// Beyond d of 0.2 to 5 and q of 1e-6 to 0.03, where no law was measured, it keeps the value at the edge.
///
/// ```rhai
/// import "populations" as populations;
/// let law = populations::power_law(#{ ln_height: ln(0.2), q_slope: -0.7, d_slope: 0.3 });
/// kains_run().reweight(galactic_prior() * populations::as_prior(law))
/// ```
fn as_prior(law) {
    let usual = law.call(1.0, 1e-3);
    prior("a law of planets", |p| {
        if p.q.is_nan() {
            return 0.0;
        }
        ln(law.call(min(max(p.d, 0.2), 5.0), min(max(min(p.q, 1.0 / p.q), 1e-6), 0.03)) / usual)
    })
}

/// So many simulated events, as the array of their `event` and its true `model`. tE is log-normal about 20 d with 0.3 dex, u0 is
/// even up to 0.3, and each star has planets from the law, with d from 0.2 to 5 and q from 1e-6 to 0.03. Only the one that shows most
/// is in its light curve. All are seen 4 times a day for 150 days.
///
/// ```rhai
/// import "populations" as populations;
/// populations::simulated_season(2, |d, q| 0.2, 1).map(|it| it.model)
/// ```
fn simulated_season(count, law, seed) {
    let times = linspace(9400, 9550, 600);
    let blank = event("simulated", [dataset(#{ name: "survey", times: times, magnitudes: times.map(|t| 18), errors: times.map(|t| 0.02) })]);
    // The planets that a star has in each cell of d and q, and in those before it.
    let cells = [];
    let total = 0.0;
    let side = 60;
    for cell in 0..side * side {
        let rate = law.call(0.2 * 25 ** ((cell / side + 0.5) / side), 1e-6 * 3e4 ** ((cell % side + 0.5) / side));
        total += rate * log(25) * log(3e4) / side ** 2;
        cells.push(total);
    }
    if !(total < 50) {
        throw `the law gives a star ${total} planets, and at most 50 are simulated`;
    }
    let season = [];
    for index in 0..count {
        let u = random_numbers(404, seed * 100000 + index);
        let tE = 20 * 10 ** (0.3 * sqrt(-2 * ln(u.pop())) * cos(2 * PI() * u.pop()));
        let host = model(#{ t0: 9440 + 70 * u.pop(), u0: 0.3 * u.pop(), tE: tE, rho: 0.04 / tE, limb: 0.54 });
        let alone = simulate(host, #{ like: blank, blending: 0.3 });
        let truth = host;
        let strongest = 0.0;
        // Exponential gaps make a Poisson process over the cells.
        let passed = -ln(u.pop());
        while passed < total && u.len() >= 4 {
            let cell = cells.index_of(|sum| sum > passed);
            let d = 0.2 * 25 ** ((cell / side + u.pop()) / side);
            let planet = #{ d: d, q: 1e-6 * 3e4 ** ((cell % side + u.pop()) / side), alpha: 2 * PI() * u.pop() };
            let chi2 = alone.planet_signal(host, planet).chi2;
            if chi2 > strongest {
                strongest = chi2;
                truth = host.with_planet(planet);
            }
            passed -= ln(u.pop());
        }
        let seen = simulate(truth, #{ like: blank, blending: 0.3, seed: seed * 100000 + 50000 + index });
        seen.name = `simulated-${index + 1}`;
        season.push(#{ event: seen, model: truth });
    }
    season
}
