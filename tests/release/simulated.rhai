// With 0.2.0, and tests/data/horizons.txt beside it, this made inputs/ and the folders modelled and search-from-l2. Then:
//
//     caustica fit inputs/ground.dat inputs/spitzer.dat horizons.txt --coordinates "270 -29" --budget 0.05 --out fit-spacecraft
//     caustica season inputs/season --budget 0.05 --out season
//
// Pictures, pages, tables, logs and finished tasks were deleted, and the season's paths were made relative.
// inputs/simulated.csv holds the data of fit-finished.

fn blank(name, first, step, count) {
    let times = [];
    for k in 0..count { times.push(first + step * k) }
    dataset(#{ name: name, times: times, fluxes: times.map(|t| 1), errors: times.map(|t| 1) })
}

fn write(event, model, stem) {
    for (values, index) in event.magnifications(model) {
        let data = event.datasets[index];
        let text = "hjd flux err\n";
        for (a, k) in values { text += `${data.times[k]} ${round(1e3 * (100 * a + 30 + 1.4 * sin(7.0 * k * k))) / 1e3} 1` + "\n" }
        text.save(`${stem}${data.name}.dat`);
    }
}

let both = event("both", [blank("ground", 7155.0, 0.75, 130), blank("spitzer", 7170.5, 2.5, 28)]).with_observer("spitzer", "horizons.txt");
let truth = #{ d: 0.7, q: 0.3, t0: 7205, u0: 0.35, tE: 22, alpha: 1.0, rho: 0.003, piEN: 0.05, piEE: -0.08, coordinates: "270 -29" };
write(both, model(truth), "inputs/");
let lone = event("lone", [blank("ground", 7170.0, 1.0, 70), blank("roman", 7170.5, 1.0, 70)]);
write(lone, single_lens(#{ t0: 7205, u0: 0.3, tE: 12 }), "inputs/season/");

// What a stored fit must give again.
fn record(solutions, name) {
    let event = solutions.event;
    let rows = solutions.all.map(|it| #{
        model: it.model, chi2: it.chi2, ln_z: it.evidence.ln_z, share: it.share, posterior: it.posterior,
        curve: event.magnifications(it.model).map(|all| all[all.len / 2]),
    });
    to_json(#{ observers: event.observers, solutions: rows }).save(`${name}.json`);
}

let sampler = #{ burn_in: 200, min_steps: 400, max_steps: 400, keep: 30 };
let moving = model(truth + #{ d: 1.22, q: 0.08, u0: 0.1, alpha: 1.7, rho: 0.06, limb: 0.5, dd_dt: 0.2, dalpha_dt: -0.5 });
write(both, moving, "moving-");
let seen = load_event(["moving-ground.dat", "moving-spitzer.dat"], #{ observers: #{ "moving-spitzer": "horizons.txt" }, coordinates: "270 -29" });
seen.fit(moving, #{
    fix: ["q"], free: ["limb"], likelihood: student_t(4), fluxes: #{ "moving-ground": #{ blend: [30, 2] } },
    constraint: |p| -0.5 * ((p.tE - 22) / 3) ** 2, sampler: sampler, chains: 1, nearby: false, folder: "modelled",
});
record(load_solutions("modelled"), "modelled");

search(simulate(kains_model(), #{ n_points: 80 }).with_observer("simulated", "L2"), #{
    grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4, t_out: 5507.3, dt_cc: 0.09 }, limb: 0.4,
    strategy: #{ max_chains: 1 }, sampler: sampler, folder: "search-from-l2",
}).refine(#{ candidates: 2, chains: 1 });
record(load_solutions("search-from-l2"), "search-from-l2");
