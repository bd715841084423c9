// Fits Wood & Mao's law of tE to the Galactic model, and lets it choose between modes: caustica run wood_mao [L B]

import "priors" as priors;

if ARGS.len() != 0 && ARGS.len() != 2 {
    eprint("usage: caustica run wood_mao [L B]");
    exit(2);
}
let toward = if ARGS.is_empty() { #{ l: 1, b: -3.9 } } else { #{ l: parse_float(ARGS[0]), b: parse_float(ARGS[1]) } };

let events = galaxy("wood_mao").population(#{ toward: toward, weighting: "rate", n_pairs: 1e6, seed: 1 });
let law = events.timescale_law();

print(`${events.n_pairs} simulated events toward (l, b) = (${toward.l}, ${toward.b}), weighted by rate, follow`);
print("");
print("    dP/d ln tE = norm / (x^(3/s) + x^(-3/s))^s,    x = tE / peak,    s = softness\n");
print(columns([["peak (d)", fixed(law.peak, 2)], ["softness", fixed(law.softness, 3)], ["norm", fixed(law.norm, 2)]]));
print("");
print(`The cumulative distributions differ by at most ${fixed(law.misfit, 3)}. To use this fit:`);
print("");
print(`    priors::wood_mao(${fixed(law.peak, 2)}, ${fixed(law.softness, 3)})`);

// A close binary has a wide twin that fits as well, at a longer tE. The data leave the choice to the prior.
let truth = model(#{ d: 0.3, q: 0.45, t0: 5000, u0: 0.006, tE: 80, alpha: 1, rho: 1.5e-3 });
let twin = model(#{ d: 5.572, q: 1.488, t0: 4780.269, u0: -2.7084, tE: 126.177, alpha: 1, rho: 9.5e-4 });
let event = simulate(truth, #{ blending: 20, error: 0.04, cadence: [0.3, 1, 12], span: 1, n_points: 150, seed: 4 });
let flat = event.fit([truth, twin], #{ prior: flat_prior(), nearby: false });

let compared = flat.compare(#{ "1. flat": flat, "2. Wood & Mao": priors::wood_mao(law.peak, law.softness), "3. OGLE-IV": priors::log_normal() });
print("");
print(`A simulated event, with d ${truth.d}, q ${truth.q} and tE ${fixed(truth.tE, 1)} d, under three priors:`);
print("");
print(compared);
compared.plot("wood_mao/priors.png");
compared.plot_corner(#{ parameters: ["d", "q", "tE"], file: "wood_mao/corner.png" });
print("");
print("Figures, in wood_mao/: priors.png corner.png");
