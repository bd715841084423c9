model(#{ d: 1, q: 0.1, t0: 0, s_in: 0.3 });
