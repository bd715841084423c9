for d in [1, 2] {
    print(d);
