let timescale = 25;
print(timescael);
