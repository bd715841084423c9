let event = simulate(kains_model());
event.coordinates * 2;
