kains_model().te;
