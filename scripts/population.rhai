// How common planets are, and the law of tE, from a season: caustica run population [FOLDER]
//
// FOLDER is what `caustica season --sensitivity` wrote, or else holds a file or a folder for each event, which are then
// fitted here. Without it a small season is simulated.

import "arrays" as arrays;
import "populations" as populations;
import "priors" as priors;

if ARGS.len() > 1 {
    eprint("usage: caustica run population [FOLDER]");
    exit(2);
}

fn analysed(event) {
    let solutions = explore(event, #{ noise: true, parts: #{} }).settle();
    eprint(`${event.name}: ${solutions[0].model.name}`);
    report(#{ solutions: solutions, sensitivity: #{ angles: 120 } })
}

let events = if ARGS.is_empty() {
    print("A simulated season, with 0.2 (q / 0.001)^-0.5 planets per star and square dex, and a log-normal tE of 20 d and 0.3 dex.\n");
    let law = populations::power_law(#{ ln_height: ln(0.2), q_slope: -0.5, d_slope: 0 });
    populations::simulated_season(12, law, 1).map(|it| analysed(it.event))
} else {
    season_events(ARGS[0]).map(|it| if it.is_fitted { it.path } else { analysed(load_event(it.path)) })
};

// Planets. populations::fit_broken_power_law and fit_law take other laws.
let survey = planets(events);
let chain = populations::fit_power_law(survey);
print(`${survey}. Per star, dex of d and dex of q, they follow`);
print("\n    exp(ln_height) x (q / 0.001)^q_slope x d^d_slope\n");
print(columns(["ln_height", "q_slope", "d_slope"].map(|name| [name, fixed(chain.mean[name], 2), "+-", fixed(chain.errors[name], 2)])));
survey.plot(#{ file: "population/sensitivity.png", title: "Stars at which a planet would have been found" });

let samples = chain.samples;
let ln_heights = samples.column("ln_height");
let slopes = samples.column("q_slope");
let band = |share| survey.q.map(|q| {
    let rates = ln_heights.map(|ln_height, row| exp(ln_height) * (q / 1e-3) ** slopes[row]);
    rates.sort();
    rates[(share * rates.len()).to_int()]
});
let curves = [[0.5, "median"], [0.16, "16%"], [0.84, "84%"]].map(|it| #{ x: survey.q, y: band.call(it[0]), label: it[1] });
plot(curves, #{
    file: "population/planets.png", log_x: true, log_y: true, y_range: [1e-3, 30],
    title: `${survey.found.len()} planets in ${survey.n_events} events`, x_label: "mass ratio q", y_label: "planets per star and dex², at d = 1",
});

// Timescales. The log-normal law pays for its two parameters, by a mean over their priors.
let times = timescales(events, #{ efficiency: "injected" });
let tried = [];
for median in linspace(0.7, 2, 53).map(|exponent| 10 ** exponent) {
    for width in linspace(0.1, 0.8, 36) {
        tried.push(#{ median: median, width: width, ln: times.ln_likelihood(priors::log_normal(median, width)) });
    }
}
let best = tried.reduce(|best, it| if it.ln > best.ln { it } else { best }, tried[0]);
let weights = tried.map(|it| exp(it.ln - best.ln));
let spread = |values| {
    let mean = arrays::mean(values, weights);
    [fixed(mean, 2), "+-", fixed(sqrt(arrays::mean(values.map(|value| (value - mean) ** 2), weights)), 2)]
};
let galactic = galaxy().population(#{ weighting: "rate" }).timescale_law();
let laws = [
    #{ name: "Wood & Mao", law: priors::wood_mao() },
    #{ name: "log-normal", law: priors::log_normal(best.median, best.width), ln: best.ln + ln(arrays::mean(weights)) },
    #{ name: "Galactic model", law: priors::wood_mao(galactic.peak, galactic.softness) },
].map(|it| it + #{ ln: it.get("ln") ?? times.ln_likelihood(it.law) });
print("");
print(`The timescales of the ${times.n_events} events that pass the cut, as a log-normal law:`);
print("");
print(columns([["median (d)"] + spread.call(tried.map(|it| it.median)), ["width (dex)"] + spread.call(tried.map(|it| it.width))]));
print("");
let ln_wood_mao = laws[0].ln;
print(columns([["law", "ln odds against Wood & Mao"]] + laws.map(|it| [it.name, fixed(it.ln - ln_wood_mao, 1)])));

let middles = linspace(0, 2.8, 15).map(|exponent| 1.01 * 10 ** exponent);
let counts = middles.map(|middle| times.medians.filter(|tE| abs(log(tE / middle)) < 0.1).len());
let found = #{ x: middles, y: counts, errors: counts.map(|count| sqrt(count)), label: "events" };
let expected = laws.map(|it| #{ x: middles, y: middles.map(|middle| times.expected(it.law, middle / 10 ** 0.1, middle * 10 ** 0.1)), label: it.name });
plot([found] + expected, #{ file: "population/timescales.png", log_x: true, x_label: "tE (d)", y_label: "events in 0.2 dex" });

print("\nThese laws hold only if the events are a fair sample: all that pass a cut which takes no notice of anomalies.");
print("Figures, in population/: planets.png timescales.png sensitivity.png");
