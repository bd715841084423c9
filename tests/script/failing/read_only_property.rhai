let binary = lens(1, 1);
binary.d = 2;
