// The caustics and cusps of a lens: caustica run caustics [D Q]

if ARGS.len() != 0 && ARGS.len() != 2 {
    eprint("usage: caustica run caustics [D Q]");
    exit(2);
}
let binary = if ARGS.is_empty() { kains_model().lens } else { lens(parse_float(ARGS[0]), parse_float(ARGS[1])) };

print(binary);
for caustic in binary.caustics() {
    print(caustic);
    for cusp in caustic.cusps {
        print(`  ${cusp}`);
    }
}
