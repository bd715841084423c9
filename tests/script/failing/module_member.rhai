import "arrays" as arrays;
arrays::medain([1]);
