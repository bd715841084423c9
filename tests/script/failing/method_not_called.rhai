lens(1, 1).caustics.len();
