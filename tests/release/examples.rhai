// The examples in the manual of 0.1.0. Each runs in a session of its own; the last is the whole tutorial.
// ---
eprint(`called with ${ARGS.len()} arguments`);
// ---
geomspace(1e-3, 1, 4)
// ---
help();
help(magnification);
help("Event");
// ---
linspace(5500, 5510, 11)
// ---
kains_model().save("results/model.json");
"a note".save("results/note.txt");
// ---
print(lens(1.22, 0.08).images(0.1, 0.05).to_csv());
print(#{ x: [1, 2, 3], y: [1, 4, 9] }.to_csv());
// ---
print(#{ best: kains_model(), n_points: 199 }.to_json());
// ---
print(galaxy().to_ron());
// ---
print(columns([["", "true", "found"], ["tE", 27.2, plus_minus(27.93, 0.61)]]));
// ---
fixed(PI(), 2)
// ---
plus_minus(73.3712, 5.4498)
// ---
scientific(0.000566, 2)
// ---
with_defaults("zoom", #{ count: 9 }, #{ count: 5, reach: 2 })
// ---
save_function(|x| x * x, "square.ron");
[1, 2, 3].parallel_map(load_function("square.ron"))
// ---
let q = 0.01;
linspace(0.5, 2, 4).parallel_map(|d| lens(d, q).caustic("central").perimeter)
// ---
let peak = 25;
save_function(|tE| -0.5 * (log(tE / peak) / 0.4) ** 2, "prior.ron");
// ---
save_function(|x| x * x, "square.ron");
print(load_function("square.ron"));
// ---
save_function(|x, y| x * y, "product.ron");
load_function("product.ron").apply([6, 7])
// ---
lens(1.22, 0.08)
// ---
resonant_range(0.01)
// ---
single_lens_magnification([1, 0.1, 0], #{ rho: 0.01 })
// ---
lens(0.6, 0.1).topology
// ---
lens(1.22, 0.08).images(0.1, 0.05)
// ---
let binary = lens(1.22, 0.08);
print(binary.magnification(0.1, 0.05));
print(binary.magnification([0.1, 0.2], [0, 0], #{ rho: 3e-3, limb: 0.6, tolerance: 1e-4 }));
// ---
lens(1.22, 0.08).images(0.1, 0.05).map(|image| image.parity)
// ---
lens(0.6, 0.1).caustic("lower")
// ---
lens(0.6, 0.1).caustics()
// ---
lens(1.22, 0.08).caustic("central").cusps
// ---
lens(1.22, 0.08).caustic("central").at(0.7)
// ---
lens(1.22, 0.08).caustic("central").critical_curve().x.len()
// ---
lens(1.22, 0.08).caustic("central").outline().save("outline.csv");
// ---
lens(1.22, 0.08).caustic("central").width(PI() / 2)
// ---
lens(2, 0.01).caustic("secondary").cusps.map(|cusp| cusp.s)
// ---
event("mine", [dataset(#{ name: "Danish", times: [1, 2], magnitudes: [18, 17], errors: [0.02, 0.01] })])
// ---
"17.10 0.01 5501.2\n17.05 0.01 5502.3\n16.90 0.01 5503.1".save("night.dat");
load_event("night.dat", #{ columns: "mag,err,time" })
// ---
let event = simulate(kains_model());
event.coordinates = "18:05:16.35 -28:53:42.0";
event.datasets[0].limb = 0.6;
event
// ---
simulate(kains_model()).bin(2)
// ---
simulate(kains_model()).dataset("simulated")
// ---
simulate(kains_model()).keep_times(-INFINITY, 5505)
// ---
simulate(kains_model()).mask_times(5500, 5501)
// ---
simulate(kains_model()).rescale_errors(1.2, 0.003)
// ---
simulate(kains_model()).select(["simulated"])
// ---
let event = simulate(kains_model());
event.with_dataset(event.dataset("simulated").rescale_errors(1.5))
// ---
dataset(#{ name: "MOA", times: [2835.1, 2836.2], fluxes: [-120, 4300], errors: [90, 110] })
// ---
let data = simulate(kains_model()).datasets[0];
data.band = "I";
[data.times[0], data.magnitudes[0]]
// ---
simulate(kains_model()).datasets[0].bin(5)
// ---
simulate(kains_model()).datasets[0].keep_times(5495, 5510)
// ---
simulate(kains_model()).datasets[0].mask_times(5500, 5501)
// ---
simulate(kains_model()).datasets[0].rescale_errors(2).flux_errors[0]
// ---
kains_model()
// ---
print(model(#{ d: 1.12, q: 0.004, t0: 2848.07, u0: 0.134, tE: 61.3, alpha: 0.766, rho: 1e-3 }));
print(model(#{ d: 1.237, q: 0.059, s_in: 1.273, s_out: 0.706, t_in: 5500.394, t_out: 5507.342, dt_cc: 0.092 }));
// ---
single_lens(#{ t0: 5503.6, u0: 0.1, tE: 27.2 })
// ---
let m = kains_model();
m.u0 += 0.001;
m
// ---
let crossing = kains_model().crossings()[0];
crossing.t_out += 0.5;
model(crossing)
// ---
kains_model().fold_crossings()
// ---
kains_model().magnification([5500, 5503.6])
// ---
kains_model().mirrored().u0
// ---
model(kains_model().parameters() + #{ dalpha_dt: 0.5 })
// ---
kains_model().position(5500)
// ---
simulate(kains_model()).chi2(single_lens(#{ t0: 5503.6, u0: 0.1, tE: 27.2 }))
// ---
single_lens(#{ t0: 0, u0: 0.1, tE: 20 }).magnification([0, 20])
// ---
simulate(kains_model()).chi2(kains_model())
// ---
simulate(kains_model()).fluxes(kains_model())
// ---
let event = simulate(kains_model());
#{ time: event.datasets[0].times, residual: event.residuals(kains_model())[0] }.save("residuals.csv");
// ---
simulate(kains_model(), #{ n_points: 120, error: 0.02, seed: 7 })
// ---
galactic_direction("18:05:16.35 -28:53:42.0")
// ---
print(galaxy("wood_mao"));
print(galaxy(#{ sun_distance: 8.2, bar: #{ angle: 27 } }));
// ---
let mine = galaxy();
mine.bar.angle = 27;
mine.bar
// ---
let names = "Dist CL LTef Mass I mux muy UU VV WW l b Mbol";  // three made-up stars
`${names}
8.0 3 3.7613 1.0 15.0 -0.6 0.0 10.0 -227.54 0.0 0 0 -0.26
2.0 5 3.6000 0.5 22.0 -0.2 0.3 5.0 -18.96 28.44 0 0 8.0
4.0 6 3.9000 0.6 27.0 0.4 0.0 0.0 75.85 0.0 0 0 0.0
${names}`.save("field.resu");
load_catalogue("field.resu", #{ band: "I", faintest: 20 })
// ---
galaxy().population(#{ toward: #{ l: 2.2, b: -3.7 }, weighting: "rate", n_pairs: 5000 })
// ---
galaxy().population(#{ n_pairs: 1000 }).save("pairs.csv");
// ---
galaxy().population(#{ n_pairs: 1000 }).column("tE")
// ---
galaxy().population(#{ n_pairs: 5000 }).distribution("theta_E")
// ---
let names = "Dist CL LTef Mass I mux muy UU VV WW l b Mbol";  // three made-up stars
`${names}
8.0 3 3.7613 1.0 15.0 -0.6 0.0 10.0 -227.54 0.0 0 0 -0.26
2.0 5 3.6000 0.5 22.0 -0.2 0.3 5.0 -18.96 28.44 0 0 8.0
4.0 6 3.9000 0.6 27.0 0.4 0.0 0.0 75.85 0.0 0 0 0.0
${names}`.save("field.resu");
load_catalogue("field.resu").n_stars
// ---
let names = "Dist CL LTef Mass I mux muy UU VV WW l b Mbol";  // three made-up stars
`${names}
8.0 3 3.7613 1.0 15.0 -0.6 0.0 10.0 -227.54 0.0 0 0 -0.26
2.0 5 3.6000 0.5 22.0 -0.2 0.3 5.0 -18.96 28.44 0 0 8.0
4.0 6 3.9000 0.6 27.0 0.4 0.0 0.0 75.85 0.0 0 0 0.0
${names}`.save("field.resu");
load_catalogue("field.resu").population(#{ weighting: "rate", n_pairs: 1000 })
// ---
galaxy().population(#{ n_pairs: 1000 }).distribution("mass").median
// ---
galaxy().population(#{ n_pairs: 5000 }).gaussian_density(#{ theta_star: [0.53, 0.05] })
// ---
galaxy().population(#{ n_pairs: 5000 }).histogram_density(#{ theta_star: 0.53 })
// ---
galaxy("wood_mao").population(#{ weighting: "rate", n_pairs: 5000 }).timescale_law()
// ---
galaxy().population(#{ n_pairs: 5000 }).gaussian_density().mean_log_tE
// ---
galaxy().population(#{ n_pairs: 5000 }).gaussian_density().ln_density(73.4, 5.7e-4)
// ---
galaxy().population(#{ n_pairs: 5000 }).histogram_density()
// ---
galaxy().population(#{ n_pairs: 5000 }).histogram_density().ln_density(1939, 3.1e-5)
// ---
galaxy().population(#{ weighting: "rate", n_pairs: 5000 }).timescale_law().peak
// ---
galaxy().population(#{ weighting: "rate", n_pairs: 5000 }).timescale_law().ln_density(20)
// ---
physical_parameters(#{ tE: [73.4, 5.5], theta_E: [0.94, 0.12], d: 0.61, q: 0.119 })
// ---
theta_star([0.71, 0.05], [18.9, 0.1])
// ---
physical_parameters(#{ tE: 61.5, d: 1.12, q: 0.0039 }).secondary_mass
// ---
prior(|p| { print(p); -ln(p["tE"]) }).ln_density(kains_model())
// ---
bounds_prior("tE", 0, 300)
// ---
flat_prior()
// ---
galactic_prior(#{ toward: "18:05:16.35 -28:53:42.0", theta_star: [0.53, 0.05] })
// ---
log_normal_prior("rho", 2e-3, 0.5)
// ---
mixture_prior([log_normal_prior("tE", 20, 0.35), log_normal_prior("tE", 150, 0.3)], [0.98, 0.02])
// ---
normal_prior("tE", 60, 5)
// ---
print(prior(|p| -0.5 * (log(p.tE / 25) / 0.4) ** 2 - ln(p.tE)));
print(prior("flat in log rho", |p| -ln(p.rho)));
print(prior(galaxy().population(#{ n_pairs: 5000 }).histogram_density(#{ theta_star: 0.53 })));
// ---
table_prior("tE", #{ values: [0, 1.3, 2.6], densities: [0, 1, 0], logarithmic: true })
// ---
log_normal_prior("tE", 20, 0.4) * bounds_prior("rho", 0, 0.05)
// ---
log_normal_prior("tE", 20, 0.4).ln_density(kains_model())
// ---
flat_prior().with_geometry("jacobian")
// ---
ln_integral(|x| -0.5 * x ** 2, -10, 10) - 0.5 * ln(2 * PI())
// ---
lens(1.22, 0.08).caustic("central").prior_map()
// ---
lens(1.22, 0.08).caustic("central").prior_map().save("prior.csv");
// ---
lens(1.237, 0.059).caustic("central").prior_map().at(1.273, 0.706)
// ---
grid([1.22], [0.08]).sub_boxes().filter(|it| it.weight > 0.01)
// ---
grid([1.22], [0.08]).sub_boxes()[0].prior_map()
// ---
print(grid([0.8, 1.0, 1.25], geomspace(1e-3, 1, 7)));
print(grid([[0.61, 0.119], lens(1.22, 0.08)]));
// ---
print(log_grid());
print(log_grid(#{ d: [0.4, 2.8, 14], q: [1e-3, 1, 14] }));
// ---
log_grid() + grid([1.0], [0.5, 1.0])
// ---
log_grid().filter(|node| node.q < 0.03 && lens(node.d, node.q).topology != "wide")
// ---
grid([1.22], [0.08]).sub_boxes()
// ---
log_grid().subdivided(3)
// ---
strategy(#{
    each: |box| if box.caustic == "central" { #{ priority: box.weight } } else { #{ scan: 20 } },
    stop: |so_far| so_far.best.chi2 < so_far.best.n_points,
})
// ---
print(strategy());
print(strategy().plan);
// ---
sampler(#{ max_steps: 20000, ess: 400, keep: 2000 })
// ---
sampler().max_steps
// ---
let banana = |p| -0.5 * (p.x ** 2 + (p.y - p.x ** 2) ** 2);
sampler().sample(banana, #{ start: #{ x: 0, y: 0 }, widths: #{ x: 1, y: 1 } })
// ---
let run = kains_run();
let best = sampler().sample_box(run.event, run.best("bayes").sub_box, #{ crossings: run.crossings, seed: 2 });
best.chain()
// ---
sampler().sample(|x| -0.5 * x[0] ** 2, #{ start: [3], widths: [1] }).errors
// ---
kains_run().best("bayes").samples().save("samples.csv");
// ---
sampler().sample(|x| -0.5 * x[0] ** 2, #{ start: [3], widths: [1] }).samples.column("x0").len()
// ---
kains_run().best("bayes").samples().quantile("tE", 0.5)
// ---
find_folds(simulate(kains_model()))
// ---
scout(simulate(kains_model()), #{ crossings: #{ t_in: 5500.4, t_out: 5507.3 }, attempts: 1 })
// ---
scout(simulate(kains_model()), #{ attempts: 1 }).crossings
// ---
kains_run().crossings.t_out
// ---
find_folds(simulate(kains_model()))[0].time
// ---
fit_single_lens(simulate(kains_model()))
// ---
simulate(kains_model()).rescale_errors(0.5).treat(kains_model())
// ---
simulate(kains_model()).verdict(kains_model())
// ---
fit_single_lens(simulate(kains_model())).model.tE
// ---
simulate(kains_model()).verdict(kains_model()).status
// ---
simulate(kains_model()).treat(kains_model()).datasets
// ---
interrupted_run() ?? "no search was interrupted"
// ---
kains_run()
// ---
search(simulate(kains_model()), #{
    grid: log_grid(#{ d: [1.1, 1.35, 3], q: [0.04, 0.16, 3] }),
    crossings: #{ t_in: 5500.4, t_out: 5507.3, dt_cc: 0.09 },
    strategy: #{ max_chains: 2 },
})
// ---
let run = kains_run();
search(run.event, run.settings + #{ seed: 2 })
// ---
kains_run().reweight(normal_prior("tE", 60, 0.5)).doubts()
// ---
kains_run().refine(#{ candidates: 3, chains: 1 })
// ---
kains_run().reweight(normal_prior("tE", 30, 0.3)).refit()
// ---
kains_run().reweight(log_normal_prior("tE", 25, 0.4))
// ---
let run = kains_run();
let late = dataset(#{ name: "late", times: [5570, 5571], magnitudes: [18, 18], errors: [0.01, 0.01] });
run.update(run.event.with_dataset(late))
// ---
let small = kains_run();
search(small.event, small.settings + #{ folder: "kains" });
load_run("kains").best("bayes").tE
// ---
let small = kains_run();
search(small.event, small.settings + #{ folder: "kains" }).refine(#{ candidates: 2, chains: 0 });
load_solutions("kains")[0].q
// ---
let best = kains_run().best("bayes");
print(`tE ${best.tE}, chi2 ${best.chi2}, BIC ${best.bof.bic}`);
best.model
// ---
kains_run().best("bayes").chain()
// ---
kains_run().best("bayes").samples()
// ---
statistic("short events", |box| if box.tE < 100 { box.chi2 } else { INFINITY })
// ---
kains_run().best("bayes").tE
// ---
kains_run().map("bayes")
// ---
kains_run().ranked("bic").extract(0, 3)
// ---
kains_run().best(statistic("AIC", |box| box.bof.ml + 2 * box.n_eff))
// ---
kains_run().map("bayes").cells.filter(|cell| cell.delta < 6.17).map(|cell| [cell.d, cell.q])
// ---
kains_run().map("bic").best()
// ---
kains_run().map("bayes").within(11.8).subdivided(3)
// ---
let run = kains_run();
print(run.compare(["ml", "map", "bic", "bayes"]));
print(run.compare(#{ Galactic: run, flat: flat_prior(), short: log_normal_prior("tE", 10, 0.1) }));
// ---
kains_run().compare(["ml", "bayes"]).rows.map(|row| row.best.tE)
// ---
for solution in kains_run().refine(#{ candidates: 3, chains: 0 }) {
    print(`q ${solution.q} +- ${solution.errors.q}`);
}
// ---
kains_run().refine(#{ candidates: 3, chains: 0 }).best("ml").chi2
// ---
kains_run().refine(#{ candidates: 3, chains: 0 }).len()
// ---
kains_run().refine(#{ candidates: 3, chains: 0 })[0]
// ---
kains_run().refine(#{ candidates: 3, chains: 1 })[0].samples()
// ---
let all = simulate(kains_model());
let run = search(all.keep_times(0, 5505), #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
run.refine(#{ candidates: 2, chains: 0 }).follow(all.keep_times(0, 5506))?.crossings
// ---
let so_far = simulate(kains_model()).keep_times(0, 5505);
let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
run.refine(#{ candidates: 2, chains: 1 }).forecast()
// ---
kains_run().refine(#{ candidates: 2, chains: 0 }).test_effects(#{ orbit: true })
// ---
let so_far = simulate(kains_model()).keep_times(0, 5505);
let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } });
run.refine(#{ candidates: 2, chains: 0 }).forecast().t_out
// ---
let solutions = kains_run().refine(#{ candidates: 2, chains: 0 });
solutions.test_effects(#{ orbit: true })[0].is_detected
// ---
let event = simulate(kains_model());
event.plot(#{ model: kains_model() });
event.plot(#{ model: kains_model(), times: [5498, 5510], file: "crossing.svg" });
lens(0.7, 0.01).plot("lens.svg");
plot([1, 2, 3], [1, 4, 9], #{ y_label: "square" });
// ---
kains_run().best("bayes").plot_corner(#{ parameters: ["s_in", "s_out", "tE"] });
// ---
kains_run().best("bayes").plot_trace("trace.svg");
// ---
kains_model().plot_trajectory();
// ---
let run = kains_run();
run.plot_map("ml");
run.plot_map("bayes", #{ file: "map.svg", truth: kains_model() });
// ---
let so_far = simulate(kains_model()).keep_times(0, 5505);
let run = search(so_far, #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ chain: "never" } });
run.refine(#{ candidates: 2, chains: 0 }).plot_forecast();
// ---
let run = kains_run();
report(#{ run: run, solutions: run.refine(#{ candidates: 2, chains: 0 }), theta_star: [0.8, 0.1] })
// ---
report(#{ run: kains_run() }).to_json()
// ---
report(#{ solutions: kains_run().refine(#{ candidates: 2, chains: 0 }) }).to_latex()
// ---
report(#{ event: simulate(kains_model()) }).write("results")[0]
// ---
import "arrays" as arrays;
let pairs = galaxy().population(#{ n_pairs: 1000 });
arrays::mean(pairs.column("mass"), pairs.weights)
// ---
import "arrays" as arrays;
arrays::median(simulate(kains_model()).datasets[0].magnitude_errors)
// ---
import "arrays" as arrays;
arrays::sum([1, 2, 3.5])
// ---
import "grids" as grids;
grids::adapt(kains_run(), #{ margin: 2.3, at_least: 1 })
// ---
import "grids" as grids;
grids::around(kains_run().best("bayes"), #{ d: 1.05, count: 3 })
// ---
import "grids" as grids;
grids::coarse()
// ---
import "grids" as grids;
grids::kains2012()
// ---
import "grids" as grids;
grids::planetary()
// ---
import "paper" as paper;
paper::blending(simulate(kains_model()), kains_model())
// ---
import "paper" as paper;
paper::choices(["paper", "ogle.dat"])
// ---
import "paper" as paper;
paper::draw("figures", [["lens.png", "The caustic", |file| kains_model().lens.plot(file)]]);
// ---
import "paper" as paper;
paper::estimate(kains_run().best("map"), "tE")
// ---
import "paper" as paper;
paper::measured(kains_run().best("map"), "tE")
// ---
import "paper" as paper;
paper::parameters().map(|group| group.heading)
// ---
import "priors" as priors;
priors::from_histogram([1, 3, 10, 30, 100, 300], [12, 150, 420, 160, 15])  // made-up counts
// ---
import "priors" as priors;
kains_run().reweight(priors::kains2009())
// ---
import "priors" as priors;
print(priors::log_normal());
print(priors::log_normal(25, 0.4));
// ---
import "priors" as priors;
priors::normalised("q", |q| -1.9 * ln(q), 1e-4, 1)
// ---
import "priors" as priors;
kains_run().reweight(priors::wood_mao())
// ---
import "statistics" as statistics;
kains_run().map(statistics::aic())
// ---
import "statistics" as statistics;
kains_run().best(statistics::dic())
// ---
import "strategies" as strategies;
strategies::kains2012()
// ---
import "strategies" as strategies;
let run = kains_run();
search(run.event, run.settings + #{ strategy: strategies::quick_look() })
// ---
import "strategies" as strategies;
strategies::standard(#{ max_chains: 50 })
// ---
import "strategies" as strategies;
strategies::thorough()
// ---
let m = model(#{ d: 1.22, q: 0.08, t0: 5503.6, u0: 0.1, tE: 27.2, alpha: 1.68, rho: 0.003 });
let event = simulate(m);
for step in 0..3 {
    print(`u0 ${m.u0}: chi2 ${event.chi2(m)}`);
    m.u0 += 0.001;
}
m.save("model.json");
// ---
import "arrays" as arrays;
arrays::mean(simulate(kains_model()).datasets[0].magnitudes)
// ---
let m = kains_model();
let event = simulate(m);
linspace(0.09, 0.11, 5).parallel_map(|u0| { m.u0 = u0; event.chi2(m) })
// ---
let mine = prior(|p| -0.5 * (log(p.tE / 25) / 0.4) ** 2 - ln(p.tE));
kains_run().reweight(mine * bounds_prior("rho", 0, 0.05))
// ---
import "priors" as priors;
let remnants = priors::normalised("tE", |tE| -2 * ln(tE), 100, 1000);
mixture_prior([priors::wood_mao(), remnants], [0.99, 0.01])
// ---
let pairs = galaxy().population(#{ toward: #{ l: 2.2, b: -3.7 }, n_pairs: 20000 });
let run = kains_run();
run.compare(#{
    Gaussian: pairs.gaussian_density(),
    histogram: pairs.histogram_density(),
    "known source": pairs.gaussian_density(#{ theta_star: [0.8, 0.1] }),
})
// ---
let run = kains_run();
search(run.event, run.settings + #{ grid: run.map("bayes").within(2.3).subdivided(2) })
// ---
let run = kains_run();
let likely_first = strategy(#{
    each: |box| if box.weight < 1e-3 { #{ skip: true } } else { #{ priority: box.weight } },
    stop: |so_far| so_far.best.chi2 < so_far.best.n_points,
});
search(run.event, run.settings + #{ strategy: likely_first })
// ---
import "statistics" as statistics;
let harsh = statistic("harsh", |box| box.bof.map + 10 * box.n_eff);
kains_run().compare(["ml", "bayes", statistics::aic(), statistics::dic(), harsh])
// ---
let sharp = kains_run().reweight(normal_prior("tE", 30, 0.1));
print(sharp.doubts().map(|doubt| doubt.reason));
sharp.refit()
// ---
let all = simulate(kains_model());
let quick = #{ grid: grid([1.22], [0.08]), crossings: #{ t_in: 5500.4 }, strategy: #{ max_chains: 0 } };
let monday = search(all.keep_times(0, 5505), quick);
let solutions = monday.refine(#{ candidates: 2, chains: 0 });

let tuesday = all.keep_times(0, 5505.5);
let next = solutions.follow(tuesday);
monday.update(tuesday, #{ crossings: next.crossings }).refine(#{ earlier: solutions, chains: 0 }).forecast()
// ---
let run = kains_run();
let long = sampler(#{ min_steps: 3000, keep: 1000 });
print(long.sample_box(run.event, run.best("bayes").sub_box, #{ crossings: run.crossings }).chain());

let event = run.event;
let m = kains_model();
let ln_likelihood = |p| { m.u0 = p.u0; m.alpha = p.alpha; -0.5 * event.chi2(m) };
sampler().sample(ln_likelihood, #{ start: #{ u0: 0.1, alpha: 1.68 }, widths: #{ u0: 1e-3, alpha: 1e-3 } })
// ---
let truth = model(#{ d: 0.61, q: 0.119, s_in: 0.807, s_out: 0.423, t_in: 4331.325, t_out: 4334.077, dt_cc: 0.072 });
let event = simulate(truth, #{ baseline: 15.6, blending: 115, error: 0.015, cadence: [0.3, 0.5, 20], span: 0.3 });
print(truth.tE);
event.plot(#{ times: [4329, 4337] });
let run = search(event, #{
    grid: log_grid(#{ d: [0.5, 0.75, 3], q: [2e-3, 0.5, 7] }),
    crossings: #{ t_in: 4331.33, t_out: 4334.08, dt_cc: 0.07 },
    prior: flat_prior(),
});
run;
print(run.best("ml").tE);
print(run.map("ml"));
let wood_mao = prior(|p| {
    let y = (p.tE / 19.34) ** (3 / 4.564);
    -4.564 * ln(y + 1 / y) - ln(p.tE)
});
let after = run.reweight(wood_mao);
after = after.refit();
print(run.map("bayes"));
print(after.map("bayes"));
run.plot_map("bayes", "results/before.png");
after.plot_map("bayes", "results/after.png");
import "priors" as priors;
run.compare(["ml", "bayes", priors::wood_mao(), priors::log_normal(), priors::kains2009()]);
let solutions = after.refine();
print(solutions);
let best = solutions[0];
best.plot("results/light_curve.png");
physical_parameters(#{ d: best.d, q: best.q, tE: [best.tE, best.errors.tE] });
after.map("bayes").save("results/map.csv");
best.samples().save("results/samples.csv");
solutions.save("results/solutions.json")
