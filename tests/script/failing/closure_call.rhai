let square = |x| x * x;
square(2);
