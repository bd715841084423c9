// Writes 300 simulated events with planets from a known law, for `season` and the recipe `population`:
//
//     caustica run benches/population.rhai simulated
//     caustica season simulated --sensitivity --out fits
//     caustica run population fits

import "populations" as populations;

let law = populations::power_law(#{ ln_height: ln(0.2), q_slope: -0.5, d_slope: 0 });
for it in populations::simulated_season(300, law, 1) {
    it.event.save(`${ARGS[0]}/${it.event.name}.csv`);
}
print(`ln_height is ${fixed(ln(0.2), 2)}, q_slope -0.5 and d_slope 0. tE has a median of 20 d and a width of 0.3 dex.`);
