lens(1, 1).magnification(0, 0, #{ rho: 1e-3, tolerence: 1e-4 });
