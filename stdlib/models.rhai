//! Families of models that are built in Rhai from the native ones. Copy one to make your own.

/// A binary or a single lens whose source circles a dark companion. The `orbit` is a map of `xi_period` in days, and
/// of any of these, with angles in radians:
///
/// - `xi_a` (0.001): the radius of the source's orbit, in Einstein radii;
/// - `xi_Omega` (0): the angle from the source's heading to the line of nodes; `xi_i` (1): the inclination;
/// - `xi_phase` (0): the source's angle from the node at `t_ref` (t0), where its shift is zero.
///
/// A large `xi_a` moves the crossings, so start small. The period is uniform from a third of its value to three times that, and the radius from 0 to 1.
///
/// ```rhai
/// import "models" as models;
/// let m = models::xallarap(kains_model(), #{ xi_period: 30 });
/// simulate(kains_model()).chi2(m)
/// ```
fn xallarap(lens, orbit) {
    let given = lens.parameters();
    let orbit = with_defaults("xallarap", orbit, #{ xi_period: (), xi_a: 1e-3, xi_Omega: 0, xi_i: 1, xi_phase: 0, t_ref: lens.t0 });
    if orbit.xi_period == () {
        throw "`xallarap` needs the key `xi_period`";
    }
    let t_ref = single_lens(#{ t0: orbit.remove("t_ref"), u0: 1, tE: 1 }).t0; // In either spelling.
    let is_single = "d" !in given;
    let held = given.filter(|name, value| name in ["limb", "tolerance", "coordinates", "t_ref"]);
    let fitted = given.filter(|name, value| name !in held);
    custom_model(fitted + orbit, |p, times| {
        let own = held + p.filter(|name, value| !name.starts_with("xi_"));
        let along = shifts(p, times, t_ref, cos(p.xi_Omega), -sin(p.xi_Omega) * cos(p.xi_i));
        let across = shifts(p, times, t_ref, sin(p.xi_Omega), cos(p.xi_Omega) * cos(p.xi_i));
        (if is_single { single_lens(own) } else { model(own) }).magnification(times, #{ along: along, across: across })
    }, #{
        name: "xallarap",
        widths: #{ xi_period: 0.1 * orbit.xi_period, xi_a: 0.05, xi_Omega: 0.5, xi_i: 0.5, xi_phase: 0.5 },
        bounds: #{
            xi_period: [orbit.xi_period / 3, 3 * orbit.xi_period],
            xi_a: [0, 1],
            xi_Omega: [orbit.xi_Omega - PI(), orbit.xi_Omega + PI()],
            xi_i: [0, PI()],
            xi_phase: [orbit.xi_phase - PI(), orbit.xi_phase + PI()],
        },
    })
}

/// xi_a (of_cosine cos u + of_sine sin u), counted from t_ref, where u is the source's angle from the node.
private fn shifts(p, times, t_ref, of_cosine, of_sine) {
    let size = p.xi_a * hypot(of_cosine, of_sine);
    let rate = 2 * PI() / p.xi_period;
    let start = p.xi_phase - atan(of_sine, of_cosine);
    let at_ref = size * cos(start);
    times.map(|t| size * cos(start + rate * (t - t_ref)) - at_ref)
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
