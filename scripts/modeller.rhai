// From a first model to a paper's table and figures, on a simulated event: caustica run modeller [FOLDER]

import "models" as models;
import "priors" as priors;

let out = if ARGS.is_empty() { "modeller" } else { ARGS[0] };
let event = simulate(kains_model());
event.coordinates = "18:05:16.35 -28:53:42.0";

// A model as a paper would print it: a full Julian date, and degrees.
let start = model(#{ d: 1.2, q: 0.08, t0: 2455503.6, u0: 0.1, tE: 27, alpha_deg: 96, rho: 3e-3 });
let fit = event.fit(start, #{ fluxes: #{ blend: #{ min: 0 } } });
let light = fit[0].fluxes()[0];
print(fit[0]);
print(`  source    ${plus_minus(light.source_magnitude, light.source_magnitude_error)} mag` + "\n");

// The source's size, against a made-up clump. A constraint can tie it to the fitted flux, here by a proper motion.
let clump = #{ colour: 1.92, magnitude: 15.3 };
let radius = theta_star(#{ colour: [1.6, 0.03], magnitude: [light.source_magnitude, light.source_magnitude_error], clump: clump, toward: event });
let moving_as_seen = |p, fluxes| {
    let theta_star = radius[0] * sqrt(fluxes[light.dataset].source / light.source);
    -0.5 * ((0.36525 * theta_star / (p.rho * p.tE) - 3) / 0.5) ** 2 // 3 +- 0.5 mas a year
};
let others = #{
    "proper motion": event.fit(fit, #{ constraint: moving_as_seen, chains: 0 }),
    "Student's t": event.fit(fit, #{ likelihood: student_t(4), chains: 0 }),
    parallax: event.fit(fit, #{ fix: ["rho"], free: ["piEN", "piEE"], chains: 0 })[0],
    xallarap: event.fit(models::xallarap(fit[0].model, #{ xi_period: 20 }), #{ fix: ["xi_period", "xi_i", "xi_Omega"], chains: 0 }),
};
let table = fit.model_table(others);
print(`${table}` + "\n");
table.to_latex().save(`${out}/models.tex`);

// Chi2 over (d, q) with the rest free; and the paper's search in boxes of our own, with the best cut up again.
event.profile(fit, ["d", "q"], [linspace(1.14, 1.3, 9), geomspace(0.045, 0.13, 9)]).plot(`${out}/profile.png`);
let boxes = #{
    boxes: |cusps| if cusps[0].caustic != "lower" { [#{ s_in: [1, 2], s_out: [0, 1] }, #{ s_in: [1, 2], s_out: [1, 2] }] },
    again: |so_far| if so_far.round < 3 { so_far.best.sub_box.split(2) },
    scan: 300,
};
print(`${search(event, #{ grid: grid([1.1, 1.22], [0.08]), crossings: #{ t_in: 5500.4, t_out: 5507.3 }, strategy: boxes })}` + "\n");

// What the prior decides.
let compared = fit.compare(#{ Galactic: fit, "Wood & Mao": priors::wood_mao(), OGLE: priors::log_normal() }, #{ theta_star: radius });
print(`${compared}` + "\n");
compared.plot(`${out}/priors.png`);

// What events say of the prior. One says little: give `timescales` the folders of a season.
let events = timescales([fit], #{ efficiency: |tE| tE / (tE + 5) });
let ln_likelihoods = [10, 25, 60].map(|median| fixed(events.ln_likelihood(priors::log_normal(median, 0.3)), 2));
print(`ln L for a median tE of 10, 25 and 60 d: ${ln_likelihoods.reduce(|all, own| `${all}  ${own}`, "")}`);

// For the referee.
let single = event.fit(fit_single_lens(event));
let printed = #{ width: 7.1, font: "serif", title: "" };
event.plot(printed + #{ models: #{ binary: fit, xallarap: others.xallarap, single: single }, file: `${out}/models.pdf` });
event.plot_difference(fit, single, printed + #{ file: `${out}/difference.pdf` });
compared.plot_corner(#{ parameters: ["q", "tE", "rho"], colours: ["black", "crimson", "teal"], file: `${out}/corner.png` });
print(`The table and the figures are in ${out}/`);
