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

/// Those that the flags ask for, and those that the residuals or a long tE call for.
fn effects_for(solutions, verdict) {
    let fit = global::FIT;
    let is_asked = fit.effects.parallax || fit.effects.orbit;
    let effects = fit.effects + #{ budget: fit.budget * if is_asked { 10.0 } else { 0.5 } };
    if !fit.no_effects && fit.distant == () && solutions.event.coordinates != () && !solutions.in_progress {
        effects.parallax = effects.parallax || verdict.has_structure || solutions[0].tE > 50;
        effects.orbit = effects.orbit || verdict.has_structure;
    }
    effects
}

fn so_far(event) {
    if global::FIT.cutoff == () { event } else { event.keep_times(-INFINITY, global::FIT.cutoff) }
}

/// With the spacecraft's errors rescaled about a first fit.
fn satellite_test(solutions) {
    let fit = global::FIT;
    let distant = so_far(fit.distant);
    if !fit.raw {
        let rough = solutions.test_satellite(distant, #{ chains: 0, budget: fit.budget });
        let treatment = distant.treat(rough.solutions[0].model);
        eprint(treatment);
        distant = treatment.event;
    }
    solutions.test_satellite(distant, #{ budget: fit.budget })
}

/// The datasets in flux that a model fits far better upside down, turned over. The reader cannot tell that of one
/// which no other overlaps.
fn turned_over(event, model) {
    let turned = [];
    for (light, index) in event.fluxes(model) {
        let own = event.datasets[index];
        if light.source == 0 && own.scale == "flux" {
            let fluxes = own.fluxes.map(|flux| -flux);
            let kept = #{ name: own.name, band: own.band, limb: own.limb, times: own.times, errors: own.flux_errors };
            let other = dataset(kept + #{ fluxes: fluxes });
            let before = event.select(own.name).chi2(model);
            let after = event.with_dataset(other).select(own.name).chi2(model);
            if after < 0.5 * before && before - after > 100 {
                turned.push(other);
            }
        }
    }
    turned
}

let event = so_far(FIT.event);
let warnings = event.notes.filter(|note| note.starts_with("Warning: ")).map(|note| note.sub_string(9));
let unfitted = if FIT.distant == () { [] } else { ["The data from far beyond the Earth are in no fit of this report."] };
if !FIT.raw {
    event = event.allow_for_drift();
}
for note in event.notes {
    eprint(note);
}
let prior = galactic_prior(#{ toward: event, theta_star: FIT.theta_star });
let common = #{ prior: prior, limb: FIT.limb, seed: FIT.seed };

// The first models and their crossings: from the data, or from an earlier fit.
let earlier = if FIT.from != () { load_solutions(FIT.from) };
let first = earlier?.follow(event);
let single = ();
if first == () {
    if earlier != () {
        eprint("The earlier fit does not explain the new points, or the source has left the caustic. Searching anew.");
        earlier = ();
    }
    first = explore(event, common + #{ crossings: FIT.hints, budget: FIT.budget });
    let guide = if first.models.is_empty() { first.single } else { first.models[0] };
    let turned = if FIT.raw || FIT.command.contains("--flip") { [] } else { turned_over(event, guide) };
    for own in turned {
        event = event.with_dataset(own);
        warnings.push(`Changed the sign of the flux of ${own.name}, which falls as the first model rises (see --flip).`);
    }
    if !turned.is_empty() {
        first = explore(event, common + #{ crossings: FIT.hints, budget: FIT.budget });
    }
    single = first.single;
    if first.verdict.status == "no_crossing" {
        conclude(#{ event: event, single: single, verdict: first.verdict, warnings: warnings + unfitted });
    }
}

let found = #{ event: event, single: single, warnings: warnings, effects: [] };
found.treatment = if !FIT.raw { event.treat(first.models[0]) };
let data = found.treatment?.event ?? event;

// Add a grid or a strategy here.
let options = #{ prior: prior, limb: FIT.limb, seed: FIT.seed, folder: FIT.folder };
let fitting = common + #{ sampler: options.get("sampler"), folder: FIT.folder, budget: FIT.budget, nearby: false };
let solutions = if first.crossings == () {
    data.fit(first.models, fitting)
} else {
    eprint(`Crossings: ${first.crossings}`);
    found.run = if earlier == () {
        search(data, options + #{ shard: FIT.shard, slurm: FIT.slurm, crossings: first })
    } else {
        load_run(FIT.from).update(data, options + #{ crossings: first.crossings })
    };
    if found.run == () {
        exit(0); // Other processes take it from here.
    }
    found.run.refine(#{ also: first.models, earlier: earlier, budget: FIT.budget })
};

// Errors and outliers belong to the final model.
if !FIT.raw && earlier == () {
    let again = event.treat(solutions[0].model);
    if again.differs_from(found.treatment) {
        found.treatment = again;
        solutions = again.event.fit(solutions.all.map(|own| own.model), fitting);
    }
}
found.solutions = solutions;
found.verdict = solutions.verdict();

if found.verdict.status != "no_crossing" {
    // An effect that cannot be tested does not stop the others.
    if FIT.distant != () {
        try {
            found.effects.push(satellite_test(solutions));
            unfitted = [];
        } catch (cause) {
            found.warnings.push(`The satellite parallax was not tested: ${cause}.`);
        }
    }
    let asked = effects_for(solutions, found.verdict);
    for limb in if asked.limb { [true, false] } else { [false] } {
        try {
            found.effects += solutions.test_effects(asked + #{ limb: limb });
            break;
        } catch (cause) {
            let untested = if limb { "Limb darkening was" } else { "The second-order effects were" };
            found.warnings.push(`${untested} not tested: ${cause}.`);
        }
    }
    if found.effects.some(|test| test.is_detected) {
        found.verdict = solutions.verdict(found.effects);
    }
}
found.warnings += unfitted;
if !FIT.raw {
    found.verdict = found.verdict.minding_outliers(event, solutions[0].model);
}
if found.verdict.exit_status != 0 {
    if earlier != () {
        found.warnings.push("This fit went on from an earlier one. For a new search, fit without --from.");
    }
} else if solutions.in_progress {
    try {
        found.forecast = solutions.forecast();
    } catch (cause) {
        found.warnings.push(`No forecast: ${cause}.`);
    }
}
conclude(found);
