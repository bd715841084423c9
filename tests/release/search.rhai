// A small search of simulated data, with a scripted prior and strategy: caustica run search.rhai FOLDER
// With 0.1.0 it made folders/search-finished, and its shard 1/2 made folders/search-unfinished.

let peak = 25;
let run = search(simulate(kains_model(), #{ n_points: 80 }), #{
    grid: grid([1.22], [0.08]),
    crossings: #{ t_in: 5500.4, t_out: 5507.3, dt_cc: 0.09 },
    prior: galactic_prior() * prior(|p| -0.5 * (log(p.tE / peak) / 0.4) ** 2),
    strategy: #{ max_chains: 1, each: |box| #{ priority: box.weight } },
    sampler: #{ burn_in: 200, min_steps: 400, max_steps: 400, keep: 60 },
    folder: ARGS[0],
});
run.refine(#{ candidates: 2, chains: 1 });
