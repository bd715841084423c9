// Version 0.2.0 ran this in a folder with xallarap-observer's craft.txt, and printed printed.json.
let times = [8295.0, 8302.0, 8308.0, 8313.0, 8319.0];
let craft = dataset(#{ name: "craft", times: times, fluxes: [1.2, 1.5, 2.0, 2.2, 2.0], errors: times.map(|t| 0.1) });
let seen = event("x", [craft]).with_observer("craft", "craft.txt");
let moving = model(#{
    d: 1.4, q: 0.004, alpha: 1.0, t0: 8310.0, u0: 0.25, tE: 27.0, piEN: 0.18, piEE: -0.12, dd_dt: 0.3, dalpha_dt: 0.2,
    coordinates: "17:51:40.10 -29:12:05.0",
});
let simulated = simulate(kains_model());
let single = simulated.fit_single_lens();
let lens = single.model;
let verdict = simulated.verdict(kains_model());
let function = || #{
    seen: seen.magnifications(moving)[0], single: [single.chi2, single.model.tE], lens: lens.magnification([5503.0]),
    verdict: [verdict.status, verdict.text, verdict.gain, verdict.rivals[1].chi2, verdict.has_structure],
};
save_function(function, "function.ron");
print(function.call().to_json());
