lens(1.2, 0.1).images("0.1");
