import "modules/circle" as circle;
