// From a lens to a fitted event, in seven steps: caustica run tour

import "priors" as priors;

const FOLDER = "tour";

print("1. A lens, and the images of a source inside its caustic");
let binary = lens(1.22, 0.08);
print(binary);
print(binary.images(0.1, 0.05));

print("\n2. A model, and an event simulated from it");
let truth = model(#{ d: 1.22, q: 0.08, t0: 5503.6, u0: 0.1, tE: 27.2, alpha: 1.68, rho: 0.003 });
let event = simulate(truth);
print(event);

print("\n3. The crossings, found in the data alone");
let found = scout(event, #{ attempts: 1 });
print(found);

print("\n4. A search of a small grid");
let run = search(event, #{ grid: log_grid(#{ d: [1.1, 1.35, 3], q: [0.04, 0.16, 3] }), crossings: found });
print(run);

print("\n5. The same boxes under other priors");
print(run.compare(#{ Galactic: run, "Wood & Mao": priors::wood_mao(), flat: flat_prior() }));

print("\n6. With d and q set free");
let solutions = run.refine(#{ candidates: 5, chains: 1 });
let best = solutions[0];
print(best);

print("\n7. The lens's mass and distance, from tE alone");
print(physical_parameters(#{ d: best.d, q: best.q, tE: [best.tE, best.errors.tE] }));

best.plot(`${FOLDER}/light_curve.png`);
best.plot_corner(`${FOLDER}/corner.png`);
run.plot_map("bayes", #{ truth: truth, file: `${FOLDER}/map.png` });
print("");
print(`The light curve, the posterior and the map are in ${FOLDER}/`);
