let m = kains_model();
m.tE = sqrt(-1);
