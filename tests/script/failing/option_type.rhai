simulate(kains_model(), #{ cadence: [1, "3", 5] });
