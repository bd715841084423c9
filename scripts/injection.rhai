// Checks the threshold of a sensitivity against the real search: caustica run injection [COUNT [FILE...]]
//
// Planets are put into an event's own times and errors, with a chi2 from 10 to 1000 by `sensitivity`'s reckoning, and each
// light curve is searched as `caustica fit` would. Without files the event is simulated.

import "populations" as populations;

let count = if ARGS.is_empty() { 20 } else { parse_int(ARGS[0]) };
let event = if ARGS.len() > 1 { load_event(ARGS.extract(1)) } else { populations::simulated_season(1, |d, q| 0.0, 2)[0].event };
let threshold = 100;

let first = explore(event, #{ noise: true, parts: #{} }).solutions;
if first[0].model.kind != "single_lens" {
    throw `planets are put into a single lens, and this event is a ${first[0].model.name}`;
}
let host = first[0].model;
if host.rho == 0 {
    host.rho = 1e-3;
}
// The simulated noise is white, so the reckoning must be too.
let white = simulate(host, #{ like: first.event });

let trials = [];
for seed in 1..=1000 * count {
    let u = random_numbers(3, seed);
    let planet = #{ d: 0.4 * 6.25 ** u[0], q: 1e-5 * 3000 ** u[1], alpha: 2 * PI() * u[2] };
    let chi2 = white.planet_signal(host, planet).chi2;
    if chi2 < 10 || chi2 > 1000 {
        continue;
    }
    let seen = simulate(host.with_planet(planet), #{ like: white, seed: seed });
    let is_found = explore(seen, #{ noise: true, parts: #{} }).verdict.kind == "binary_lens";
    eprint(`d ${fixed(planet.d, 2)}, q ${planet.q}, chi2 ${fixed(chi2, 0)}: ${if is_found { "found" } else { "not found" }}`);
    trials.push(#{ chi2: chi2, is_found: is_found });
    if trials.len() == count {
        break;
    }
}

let rows = [[10, 30], [30, 60], [60, 100], [100, 200], [200, 400], [400, 1000]].map(|bin| {
    let within = trials.filter(|it| it.chi2 >= bin[0] && it.chi2 < bin[1]);
    [`${bin[0]} to ${bin[1]}`, within.len(), within.filter(|it| it.is_found).len()]
});
print(columns([["chi2", "planets", "found"]] + rows));
let agreeing = trials.filter(|it| it.is_found == (it.chi2 > threshold)).len();
print("");
print(`A threshold of ${threshold} agrees with the search on ${agreeing} of ${trials.len()} planets.`);
