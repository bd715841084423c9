kains_model().rho();
