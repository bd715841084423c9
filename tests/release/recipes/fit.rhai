// The whole analysis of an event: caustica fit FILE...
//
// To change it: caustica recipes fit > mine.rhai, then caustica fit FILE... --recipe mine.rhai.
// FIT holds the event that the files gave, and the flags; docs/fit.md lists them.

/// Writes the report, prints it, and ends with the verdict's exit status.
fn conclude(found) {
    let fit = global::FIT;
    let result = report(found + #{ theta_star: fit.theta_star, command: fit.command, seed: fit.seed });
    result.write(fit.folder);
    print(if fit.json { result.to_json() } else { result });
    eprint(`The report is ${fit.folder}/report.html`);
    exit(found.verdict.exit_status);
}

let event = if FIT.cutoff == () { FIT.event } else { FIT.event.keep_times(-INFINITY, FIT.cutoff) };
for note in event.notes {
    eprint(note);
}
let prior = galactic_prior(#{ toward: event, theta_star: FIT.theta_star });

// The crossings and first models: from the data, or from an earlier fit.
let earlier = if FIT.from != () { load_solutions(FIT.from) };
let first = earlier?.follow(event);
if first == () {
    if earlier != () {
        eprint("The earlier fit does not explain the new points, or the source has left the caustic. Searching anew.");
        earlier = ();
    }
    first = scout(event, #{ crossings: FIT.hints, limb: FIT.limb, seed: FIT.seed });
}
if first.crossings == () {
    conclude(#{ event: event, single: first.single, verdict: first.verdict });
}
eprint(`Crossings: ${first.crossings}`);

let treatment = if !FIT.raw { event.treat(first.models[0]) };
let data = treatment?.event ?? event;

// Add a grid or a strategy here.
let options = #{ prior: prior, limb: FIT.limb, seed: FIT.seed, folder: FIT.folder };
let run = if earlier == () {
    search(data, options + #{ shard: FIT.shard, slurm: FIT.slurm, crossings: first })
} else {
    load_run(FIT.from).update(data, options + #{ crossings: first.crossings })
};
if run == () {
    exit(0); // Other processes take it from here.
}

let solutions = run.refine(#{ also: first.models, earlier: earlier });
let verdict = data.verdict(solutions[0].model);
let found = #{ event: event, treatment: treatment, run: run, solutions: solutions, verdict: verdict, warnings: [] };
if verdict.exit_status != 0 {
    if earlier != () {
        found.warnings.push("This fit went on from an earlier one. For a new search, fit without --from.");
    }
    conclude(found);
}

if treatment != () && treatment.differs_from(event.treat(solutions[0].model)) {
    found.warnings.push("The errors were rescaled about a first model, which the search then improved on. Fit again with --from this folder.");
}

if solutions.in_progress {
    try {
        found.forecast = solutions.forecast();
    } catch (cause) {
        found.warnings.push(`No forecast: ${cause}.`);
    }
}
try {
    found.effects = solutions.test_effects(FIT.effects);
} catch (cause) {
    found.warnings.push(`The second-order effects were not tested: ${cause}.`);
}
conclude(found);
