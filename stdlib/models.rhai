//! Models that are built from others. Copy `variable_source` to make your own.

/// A model whose source circles a dark companion. The `orbit` is a map of `xi_period` in days, and of any of these, with
/// angles in radians:
///
/// - `xi_a` (0.001): the radius of the source's orbit, in Einstein radii;
/// - `xi_Omega` (0): the angle from the source's heading to the line of nodes; `xi_i` (1): the inclination;
/// - `xi_phase` (0): the source's angle from the node at `t_ref`, where its shift is zero. All of a model's motions
///   share that time, so a model that moves already keeps its own. For any other it is t0 unless it is given.
///
/// A large `xi_a` moves the crossings, so start small.
///
/// ```rhai
/// import "models" as models;
/// let m = models::xallarap(kains_model(), #{ xi_period: 30 });
/// simulate(kains_model()).chi2(m)
/// ```
fn xallarap(lens, orbit) {
    let given = lens.parameters();
    let orbit = with_defaults("xallarap", orbit, #{ xi_period: (), xi_a: 1e-3, xi_Omega: 0, xi_i: 1, xi_phase: 0, t_ref: lens.t_ref });
    let circling = model(given + orbit);
    if "t_ref" in given && abs(circling.t_ref - lens.t_ref) > 1e-6 {
        throw `the model's motions are reckoned from ${lens.t_ref}, so give no other t_ref`;
    }
    circling
}

/// A model whose source's brightness is a sine, as a `custom_model` with all of its parameters. The `wave` is a map of
/// its `period` in days, and of its relative `depth` (0.01) and its `phase` (0) at t0, in radians.
///
/// ```rhai
/// import "models" as models;
/// let m = models::variable_source(kains_model(), #{ period: 12 });
/// simulate(kains_model()).chi2(m)
/// ```
fn variable_source(lens, wave) {
    let wave = with_defaults("variable_source", wave, #{ period: (), depth: 0.01, phase: 0 });
    let given = lens.parameters();
    let held = given.filter(|name, value| name in ["limb", "limb_2", "tolerance", "coordinates", "t_ref"] || type_of(value) == "map");
    custom_model(given.filter(|name, value| name !in held) + wave, |p, times| {
        let lensed = model(held + p.filter(|name, value| name !in wave)).magnification(times);
        lensed.map(|a, k| a * (1 + p.depth * sin(p.phase + 2 * PI() * (times[k] - p.t0) / p.period)))
    }, #{
        name: "variable source",
        widths: #{ period: 0.05 * wave.period, depth: 0.05, phase: 1 },
        bounds: #{ period: [wave.period / 2, 2 * wave.period], depth: [0, 1], phase: [wave.phase - PI(), wave.phase + PI()] },
    })
}
