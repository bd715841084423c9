import "arrray" as arrays;
