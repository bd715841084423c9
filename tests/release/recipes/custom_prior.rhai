// Priors of your own, side by side on a simulated event: caustica run custom_prior

import "priors" as priors;

let run = kains_run();  // or search(load_event("my_event.dat"))

// A closure gives ln density per unit of tE, rho, ln d and ln q. So a Gaussian in log tE needs -ln(tE).
let typical = prior(|p| -0.5 * (log(p.tE / 25) / 0.4) ** 2 - ln(p.tE));

// It can join parameters: here the proper motion, in mas/yr, of a source of 0.6 microarcseconds.
let motion = prior(|p| {
    let mu = 0.6e-3 / p.rho / p.tE * 365.25;
    -0.5 * ((mu - 6) / 3) ** 2
});

// In a mixture a constant acts as a weight, so each part is normalised.
let remnants = priors::normalised("tE", |tE| -2 * ln(tE), 100, 1000);
let with_remnants = mixture_prior([priors::wood_mao(), remnants], [0.99, 0.01]);

print(run.compare(#{
    "log-normal": typical,
    "Galactic x proper motion": run.prior * motion,
    "with remnants": with_remnants,
    "300-day cut": priors::kains2009(),
}));

// A prior far from the one that was sampled leaves doubts. `refit` runs new chains in just those boxes.
print("\nWith tE measured as 30 +- 0.5 d:");
let measured = run.reweight(run.prior * normal_prior("tE", 30, 0.5));
print(measured.refit());
