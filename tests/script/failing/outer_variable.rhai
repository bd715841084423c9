let peak = 25;
fn ratio(tE) { tE / peak }
ratio(3);
