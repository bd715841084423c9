// The simulated event of Kains et al. (2012), from Table 1 to Table 2: caustica run synthetic [paper] [quick]
//
// `paper` uses the paper's own strategy, a chain in every box, which takes some minutes.
// `quick` searches only the four nodes about the truth.

import "grids" as grids;
import "paper" as paper;

const FOLDER = "synthetic";

let asked = paper::choices(ARGS);
if !asked.rest.is_empty() {
    eprint("usage: caustica run synthetic [paper] [quick]");
    exit(2);
}

let truth = kains_model();
let g = 5;
let event = simulate(truth, #{ blending: g });
event.name = "synthetic";

print(`Kains et al. (2012), on ${event.n_points} simulated points. The noise is drawn anew, so numbers differ from the paper's.`);
print("\nTable 1. The true model\n");
print(columns([
    ["t0", "tE (d)", "alpha (rad)", "u0", "rho", "d", "q", "g"],
    [truth.t0, truth.tE, truth.alpha, truth.u0, truth.rho, truth.d, truth.q, g],
]));

let nodes = grids::kains2012();
if asked.quick {
    nodes = nodes.filter(|node| node.d > 1 && node.d < 1.3 && node.q > 0.05 && node.q < 0.15);
}
print("");
print(`Searching ${nodes} ...`);
print("");
let run = search(event, #{
    grid: nodes,
    crossings: #{ t_in: 5500.4, t_out: 5507.45, dt_cc: 0.09 },
    strategy: asked.strategy,
});
print(run);
if !asked.quick {
    run.plot_map("map", #{ truth: truth });
}

let best = run.best("map");
let free = run.refine(if asked.quick { #{ candidates: 3, chains: 1 } } else { #{} })[0];
let true_values = truth.parameters() + truth.crossings()[0];
let rows = [
    ["", "best node (MAP)", "d and q free", "true"],
    ["d", fixed(best.d, 3), plus_minus(free.d, free.errors.d), truth.d],
    ["q", fixed(best.q, 3), plus_minus(free.q, free.errors.q), truth.q],
    ["g = Fb/Fs", fixed(paper::blending(event, best.model), 2), fixed(paper::blending(event, free.model), 2), g],
    ["chi2", fixed(best.chi2, 1), fixed(free.chi2, 1), fixed(event.chi2(truth), 1)],
];
for group in paper::parameters() {
    rows.push([group.heading]);
    for row in group.rows {
        let name = row[1];
        let found = plus_minus(free.values[name], free.errors[name]);
        rows.push([`  ${row[0]}`, paper::estimate(best, name), found, fixed(true_values[name], 3)]);
    }
}
print("\nTable 2. The best fit\n");
print(columns(rows));
print("\nThe truth lies between nodes. The errors at a node hold d and q fixed, so only the free fit need agree with it.");

paper::draw(FOLDER, [
    ["truth.png", "The data and the true model", |file| event.plot(#{ model: truth, file: file })],
    ["map.png", "MAP over (d, q), with the truth marked", |file| run.plot_map("map", #{ truth: truth, file: file })],
    ["best_node.png", "The light curve of the best node", |file| event.plot(#{ model: best, file: file })],
    ["boxes.png", "Its prior map, with the samples and minima", |file| best.plot(file)],
    ["free.png", "The light curve with d and q free", |file| free.plot(file)],
    ["corner.png", "The posterior of that fit", |file| free.plot_corner(file)],
]);
