arrays::sum([1]);
