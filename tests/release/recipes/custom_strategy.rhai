// A strategy and a statistic of your own: caustica run custom_strategy

import "statistics" as statistics;

let event = simulate(kains_model());  // or load_event("my_event.dat")

// `each` changes the plan of one box. A box's weight is the prior probability that a trajectory passes through it.
let likely_first = strategy(#{
    name: "likely first",
    max_chains: 4,
    each: |box| {
        if box.weight < 1e-4 {
            #{ skip: true }
        } else {
            #{ priority: box.weight, split: if box.weight > 0.05 { 2 } else { 1 } }
        }
    },
    // Asked after every 100 boxes.
    stop: |so_far| so_far.best.chi2 < 1.2 * so_far.best.n_points,
});

let nodes = log_grid(#{ d: [0.8, 1.85, 5], q: [0.02, 0.32, 5] });
let run = search(event, #{
    grid: nodes,
    crossings: #{ t_in: 5500.4, t_out: 5507.45, dt_cc: 0.09 },
    strategy: likely_first,
});
print(`The default strategy would fit ${nodes.sub_boxes().len()} boxes.`);
print(run);

// A statistic is a number on the scale of chi2, from what a box holds.
let harsh = statistic("10 for each parameter", |box| box.bof.map + 10 * box.n_eff);
print("");
print(run.compare(["ml", "bayes", statistics::aic(), statistics::dic(), harsh]));
