let area = 1.5 ^ 2;
