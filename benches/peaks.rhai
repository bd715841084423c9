// How often the forecast of a rising event holds its true peak: caustica run benches/peaks.rhai [COUNT]
//
// The events are simulated. tE is drawn from the prior of `fit`, u0 is even up to 1, and the blend is 0.1 to 3 times the source. Each
// is cut off 0.1 to 0.8 tE before its peak, and kept if it has by then gained 300 in chi2 over a constant star.

let count = if ARGS.is_empty() { 100 } else { parse_int(ARGS[0]) };
let times = linspace(9100, 9500, 800);
let blank = event("rising", [dataset(#{ name: "survey", times: times, magnitudes: times.map(|t| 18), errors: times.map(|t| 0.02) })]);

let trials = [];
for seed in 1..100 * count {
    let u = random_numbers(6, seed);
    let tE = 10 ** (1.51 + 0.38 * sqrt(-2 * ln(u[0])) * cos(2 * PI() * u[1]));
    let truth = model(#{ t0: 9500 + tE * (0.1 + 0.7 * u[2]), u0: u[3], tE: tE });
    let seen = simulate(truth, #{ like: blank, blending: 0.1 * 30 ** u[4], seed: seed });
    if seen.chi2(model(#{ t0: 0, u0: 100, tE: 1 })) - seen.chi2(truth) > 300 {
        trials.push([truth, seen]);
    }
    if trials.len() == count {
        break;
    }
}

let outcomes = trials.map(|trial| {
    let truth = trial[0];
    let solutions = explore(trial[1], #{ noise: true, parts: #{} }).settle();
    let peak = solutions.peak();
    let highest = truth.magnification([truth.t0])[0];
    eprint(`${solutions[0].model.name}: ${fixed(truth.t0, 1)} in ${peak?.time}`);
    if peak == () { [false, false, false] } else {
        [true, peak.time[0] < truth.t0 && truth.t0 < peak.time[2], peak.magnification[0] < highest && highest < peak.magnification[2]]
    }
});
let counted = |column| outcomes.filter(|outcome| outcome[column]).len();
print(`Of ${count} events ${counted.call(0)} get a forecast. Its 90% intervals hold the time for ${counted.call(1)}, and the magnification for ${counted.call(2)}.`);
