let q = 0.1;
[1, 0.01, 0.02].parallel_map(|d| {
    lens(d, q).topology
});
