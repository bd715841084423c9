let pairs = galaxy().population(#{ n_pairs: 100 });
save_function(|x| x / pairs.n_pairs, "never.ron");
