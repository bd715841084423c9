// The whole analysis of an event: caustica fit FILE...
//
// To change it: caustica recipes fit > mine.rhai, then caustica fit FILE... --recipe mine.rhai.
// FIT holds the event that the files gave, and the flags; docs/fit.md lists them.

// The data. Mask points or drop datasets here.
let event = FIT.event;
for note in event.notes {
    eprint(note);
}

let prior = FIT.prior ?? galactic_prior(#{ toward: event, theta_star: FIT.theta_star });

// The noise. Turn terms off or add columns here, as in #{ correlation: false }: see docs/noise.md.
let terms = #{};
let noise = if FIT.raw { false } else { terms };
let likelihood = gaussian();

// A first answer: every kind of model, with the motions that it needs.
let earlier = if FIT.from != () { load_solutions(FIT.from) };
let first = explore(event, #{
    prior: prior, seed: FIT.seed, limb: FIT.limb, budget: FIT.budget, crossings: FIT.hints,
    parts: FIT.parts, noise: noise, likelihood: likelihood, orient: FIT.orient, earlier: earlier,
    starts: [FIT.starts, FIT.family],
});
if earlier != () && !first.is_update {
    eprint("The earlier fit does not explain the new points, or the source has left the caustic. Searching anew.");
}

// The paper's search, if the source crosses a caustic. Add a grid, a strategy or a sampler here.
let options = #{ prior: prior, limb: FIT.limb, seed: FIT.seed, folder: FIT.folder };
let run = ();
if first.crossings != () {
    eprint(`Crossings: ${first.crossings}`);
    let data = first.solutions.event.nearby;
    run = if first.is_update {
        load_run(FIT.from).update(data, options + #{ crossings: first.crossings })
    } else {
        search(data, options + #{ crossings: first, shard: FIT.shard, slurm: FIT.slurm })
    };
    if run == () {
        exit(0); // Other processes take it from here.
    }
}

// Chains, the verdict, maps where there were no boxes, and the exit if the source is still inside a caustic.
let solutions = first.settle(#{ run: run, sampler: options.get("sampler"), budget: FIT.budget, folder: FIT.folder });
let verdict = solutions.verdict();
let found = #{ event: first.event, single: first.single, run: run, solutions: solutions, verdict: verdict };
if run == () && verdict.exit_status == 0 && verdict.kind == "binary_lens" {
    found.maps = solutions.maps();
}
if verdict.exit_status == 0 && solutions.in_progress {
    try {
        found.forecast = solutions.forecast();
    } catch (cause) {
        found.warnings = [`No forecast: ${cause}.`];
    }
}

let result = report(found + FIT.additions + #{ command: FIT.command, seed: FIT.seed });
result.write(FIT.folder);
print(if FIT.json { result.to_json() } else { result });
eprint(`The report is ${FIT.folder}/report.html`);
exit(verdict.exit_status);
