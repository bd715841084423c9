// A filtered grid, refined where the map matters: caustica run custom_grid

import "grids" as grids;
import "strategies" as strategies;

let event = simulate(kains_model());  // or load_event("my_event.dat")

let resonant = log_grid(#{ d: [0.7, 1.8, 6], q: [0.01, 0.3, 4] })
    .filter(|node| lens(node.d, node.q).topology == "resonant");
print(`Resonant lenses only: ${resonant}`);

let coarse = search(event, #{
    grid: resonant,
    crossings: #{ t_in: 5500.4, t_out: 5507.45, dt_cc: 0.09 },
    strategy: strategies::quick_look(),
});
print(coarse.map("bayes"));

let fine = grids::adapt(coarse, #{ margin: 10, at_least: 2 });
print("");
print(`The best cells, cut in three each way: ${fine.grid}`);
print(fine.map("bayes"));

let close = search(event, fine.settings + #{
    grid: grids::around(fine.best("bayes"), #{ d: 1.02, q: 1.15, count: 3 }),
    strategy: #{ max_chains: 4 },
});
print("");
print(`Around the best, with chains: ${close.grid}`);
print(close.map("bayes"));
