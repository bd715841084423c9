// Fits the constants of priors::wood_mao to the Galactic model: caustica run wood_mao [L B]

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
