//! What the recipes `synthetic` and `ob07472` share: the tables and figures of Kains et al. (2012).

import "strategies" as strategies;

/// The label of each parameter in the paper's tables, and its name, under the headings of those tables.
///
/// ```rhai
/// import "paper" as paper;
/// paper::parameters().map(|group| group.heading)
/// ```
fn parameters() {
    [
        #{ heading: "Standard", rows: [["t0", "t0"], ["tE (d)", "tE"], ["alpha (rad)", "alpha"], ["u0", "u0"], ["rho", "rho"]] },
        #{
            heading: "Caustic",
            rows: [["t_in", "t_in"], ["t_out", "t_out"], ["s_in", "s_in"], ["s_out", "s_out"], ["dt_cc (d)", "dt_cc"]],
        },
    ]
}

/// A box's [value, error] of a parameter. The error is half its chain's 68.3% interval, or 0 without a chain.
///
/// ```rhai
/// import "paper" as paper;
/// paper::measured(kains_run().best("map"), "tE")
/// ```
fn measured(box, name) {
    let samples = box.samples();
    let width = if samples == () { 0 } else { samples.quantile(name, 0.84135) - samples.quantile(name, 0.15865) };
    [box.parameters[name], width / 2]
}

/// What `measured` gives, as text.
///
/// ```rhai
/// import "paper" as paper;
/// paper::estimate(kains_run().best("map"), "tE")
/// ```
fn estimate(box, name) {
    let found = measured(box, name);
    if found[1] > 0 { plus_minus(found[0], found[1]) } else { fixed(found[0], 5) }
}

/// g, the blend flux over the source flux of an event's first dataset.
///
/// ```rhai
/// import "paper" as paper;
/// paper::blending(simulate(kains_model()), kains_model())
/// ```
fn blending(event, model) {
    let fluxes = event.fluxes(model)[0];
    fluxes.blend / fluxes.source
}

/// Reads a recipe's arguments into a map: whether the words `paper` and `quick` are among them, the `rest`, and the
/// `strategy` that they ask for.
///
/// ```rhai
/// import "paper" as paper;
/// paper::choices(["paper", "ogle.dat"])
/// ```
fn choices(arguments) {
    let is_quick = "quick" in arguments;
    let is_papers = "paper" in arguments;
    let short_chains = if is_quick { #{ sampler: #{ burn_in: 200, max_steps: 400, ess: 20 } } } else { #{} };
    #{
        paper: is_papers,
        quick: is_quick,
        rest: arguments.filter(|word| word != "paper" && word != "quick"),
        strategy: if is_papers { strategies::kains2012(short_chains) } else { strategies::standard() },
    }
}

/// Draws figures into a folder, and lists them. Each is a file's name, a caption, and a closure that takes the path.
///
/// ```rhai
/// import "paper" as paper;
/// paper::draw("figures", [["lens.png", "The caustic", |file| kains_model().lens.plot(file)]]);
/// ```
fn draw(folder, figures) {
    print("");
    print(`Figures, in ${folder}/`);
    let width = figures.reduce(|widest, figure| max(widest, figure[0].len()), 0);
    for figure in figures {
        let name = figure[0];
        let draw_into = figure[2];
        draw_into.call(`${folder}/${name}`);
        name.pad(width, ' ');
        print(`  ${name}   ${figure[1]}`);
    }
}
