// A whole sensitivity beside brute force: caustica --threads 1 run benches/sensitivity.rhai
//
// The event is simulated, with 2,000 points. Brute force makes each planet's whole light curve with the same kernel, and fits a
// single lens to it. It takes one of every 400 of the 144,000 planets, and its time is scaled up.

let times = linspace(9400, 9600, 2000);
let blank = event("star", [dataset(#{ name: "survey", times: times, magnitudes: times.map(|t| 18), errors: times.map(|t| 0.02) })]);
for u0 in [0.3, 0.08, 0.01] {
    let host = model(#{ t0: 9500, u0: u0, tE: 30, rho: 2e-3, limb: 0.54 });
    let seen = simulate(host, #{ like: blank, blending: 0.3 });
    let start = timestamp();
    seen.sensitivity(host);
    let quick = start.elapsed;

    let light = seen.fluxes(host)[0];
    let errors = seen.datasets[0].flux_errors;
    let slow = 0.0;
    let agreeing = 0;
    for seed in 1..=360 {
        let u = random_numbers(3, seed);
        let planet = #{ d: 0.2 * 25 ** u[0], q: 1e-6 * 3e4 ** u[1], alpha: 2 * PI() * u[2] };
        let truth = host.with_planet(planet);
        truth.tolerance = 1e-4;
        let start = timestamp();
        let magnifications = truth.magnification(times);
        slow += start.elapsed;
        let pure = event("pure", [dataset(#{ name: "pure", times: times, fluxes: magnifications.map(|a| light.source * a), errors: errors })]);
        let start = timestamp();
        let chi2 = pure.fit(host, #{ chains: 0, nearby: false, prior: flat_prior() })[0].ml.chi2;
        slow += start.elapsed;
        if (chi2 > 100) == (seen.planet_signal(host, planet).chi2 > 100) {
            agreeing += 1;
        }
    }
    print(`u0 ${u0}: ${fixed(quick, 2)} s, and ${fixed(400 * slow, 0)} s by brute force; ${agreeing} of 360 planets are judged alike`);
}
