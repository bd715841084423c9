// Used by the scripts one folder up.
fn width(d) {
    lens(d, 0.1).caustic("secondary").width(0)
}
