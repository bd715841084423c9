import "modules/widths" as widths;
fn report(d) { print(widths::width(d)); }
report(1);
