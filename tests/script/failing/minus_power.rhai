let x = 2;
exp(-x ** 2);
