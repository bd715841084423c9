// Table 3 of Kains et al. (2012), from your files or a simulated twin: caustica run ob07472 [paper] [quick] [FILE...]
//
// The photometry of OGLE-2007-BLG-472 does not come with caustica. Give your own files, the survey's first; without
// them this simulates the paper's favoured model, with an invented cadence and noise.
// `paper` uses the paper's own strategy, a chain in every box. `quick` searches only the four nodes about that model.

import "grids" as grids;
import "paper" as paper;

const FOLDER = "ob07472";

/// The paper's source radius, in microarcseconds, scaled from its favoured model at the same colour.
fn source_radius(magnitude) {
    0.53 * 10 ** (-0.2 * (magnitude - 20.77))
}

let asked = paper::choices(ARGS);
let is_twin = asked.rest.is_empty();
let event = if is_twin {
    let favoured = model(#{ d: 0.61, q: 0.119, s_in: 0.807, s_out: 0.423, t_in: 4331.325, t_out: 4334.077, dt_cc: 0.072 });
    let campaign = #{ baseline: 15.61, blending: 114.6, error: 0.004, cadence: [1, 2, 40], span: 1.5, n_points: 900 };
    let twin = simulate(favoured, campaign);
    twin.name = "simulated twin of OGLE-2007-BLG-472";
    twin.save(`${FOLDER}/simulated.csv`);
    print(`These ${twin.n_points} points are SIMULATED from the paper's favoured model. They are not the real photometry,`);
    print("so chi2 and the other statistics cannot be compared with the paper's.");
    twin
} else {
    let own = load_event(asked.rest);
    print(own);
    print("The errors are used as given, and every point is kept.");
    own
};

let nodes = grids::kains2012();
if asked.quick {
    nodes = nodes.filter(|node| node.d > 0.5 && node.d < 0.65 && node.q > 0.05 && node.q < 0.15);
}
print("");
print(`Searching ${nodes} ...`);
print("");
let run = search(event, #{
    grid: nodes,
    crossings: #{ t_in: 4331.35, t_out: 4334.078, dt_cc: 0.072 },
    strategy: asked.strategy,
});
print(run);

let models = [run.best("ml"), run.best("bayes")];
let line = |label, text_of| [label] + models.map(|box| text_of.call(box));
let magnitude = |box, part| event.fluxes(box.model)[0][part];
let if_known = |value, text_of| if value == () { "-" } else { text_of.call(value) };
let rows = [
    ["", "ML", "Bayes"],
    line.call("ML (chi2)", |box| fixed(box.bof.ml, 1)),
    line.call("MAP", |box| fixed(box.bof.map, 1)),
    line.call("BIC", |box| fixed(box.bof.bic, 1)),
    line.call("Bayes", |box| fixed(box.bof.bayes, 1)),
    ["Grid"],
    line.call("  d", |box| fixed(box.d, 3)),
    line.call("  q", |box| scientific(box.q, 2)),
    line.call("  caustic", |box| box.caustic),
    line.call("  g = Fb/Fs", |box| fixed(paper::blending(event, box.model), 1)),
    line.call("  N_eff", |box| fixed(box.n_eff, 2)),
];
for group in paper::parameters() {
    rows.push([group.heading]);
    for row in group.rows {
        rows.push(line.call(`  ${row[0]}`, |box| paper::estimate(box, row[1])));
    }
}
rows += [
    ["Source and blend"],
    line.call("  I_s (mag)", |box| if_known.call(magnitude.call(box, "source_magnitude"), |it| fixed(it, 2))),
    line.call("  I_b (mag)", |box| if_known.call(magnitude.call(box, "blend_magnitude"), |it| fixed(it, 2))),
    line.call("  theta_* (uas)", |box| if_known.call(magnitude.call(box, "source_magnitude"), |it| fixed(source_radius(it), 2))),
];
print("");
print(`Table 3. The best models by ML and by Bayes${if is_twin { ", on SIMULATED data" } else { "" }}`);
print("");
print(columns(rows));
if models[0].sub_box.to_string() == models[1].sub_box.to_string() {
    print("\nBoth choose the same box here. In the paper, the two choices differ.");
}
print("A model fits as well as its mirror image, which has u0 and alpha negated, and other s_in and s_out.");

let favoured = models[1];
let measured = #{ d: favoured.d, q: favoured.q, tE: paper::measured(favoured, "tE") };
let source = magnitude.call(favoured, "source_magnitude");
if source != () {
    let rho = paper::measured(favoured, "rho");
    let theta_E = 1e-3 * source_radius(source) / rho[0];
    measured.theta_E = [theta_E, theta_E * hypot(rho[1] / rho[0], 0.1)];  // with 10% for theta_*
}
let physical = physical_parameters(measured);
print("\nThe lens of the Bayes model, by the Galactic model\n");
print(physical);

let figures = [["prior.png", "The prior on tE and rho; 1 is ML and 2 is Bayes", |file| run.prior.plot(#{ models: models, file: file })]];
for name in ["ML", "MAP", "BIC", "Bayes"] {
    let key = name.to_lower();
    figures.push([`map_${key}.png`, `${name} over (d, q)`, |file| run.plot_map(key, file)]);
    if key == "ml" || key == "bayes" {
        let best = run.best(key);
        figures.push([`curve_${key}.png`, "  its best light curve", |file| event.plot(#{ model: best, file: file })]);
        figures.push([`boxes_${key}.png`, "  that node's prior map, samples and minima", |file| best.plot(file)]);
    }
}
figures.push(["lens.png", "The lens's mass and distance", |file| physical.plot(file)]);
paper::draw(FOLDER, figures);
