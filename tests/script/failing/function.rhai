load_evnt("ogle.dat");
