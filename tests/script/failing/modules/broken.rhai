fn width(d) {
    let w = d *;
}
