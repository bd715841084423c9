//! Numbers, modules and limits.

use crate::support::{Folder, eval};

#[test]
fn integers_serve_as_floats() {
    assert_eq!(
        eval("[log(100), ln(1), sqrt(9), log(8, 2), hypot(3, 4), floor(2)]"),
        "[2.0, 0.0, 3.0, 3.0, 5.0, 2]"
    );
    assert_eq!(
        eval("[1 / 4, 6 / 2, 10 ** -2, 2 ** 3, 4 ** 0.5, (-2) ** 2, 0 - 2 ** 2]"),
        "[0.25, 3, 0.01, 8, 2.0, 4, -4]"
    );
    assert_eq!(eval("let a = [1, 2, 1]; a[0] /= 2; a[1] **= -1; a[2] += 0.5; a"), "[0.5, 0.5, 1.5]");
}

#[test]
fn an_integer_argument_leaves_the_callers_variables_alone() {
    assert_eq!(
        eval("let d = 1; lens(d, 2); let e = simulate(kains_model()); e.bin(2); [d, e.n_points]"),
        "[1, 199]"
    );
}

#[test]
fn comparisons_are_exact() {
    let true_ones =
        "[1e-20 > 0, 1e-20 != 0, 1 > -INFINITY, INFINITY == INFINITY, 1 == 1.0, sqrt(-1) != sqrt(-1),
        !(1e-20 in [0.0]), \"a\" < \"b\", 1 != (), [1, 2] == [1, 2]]";
    assert_eq!(eval(&format!("{true_ones}.filter(|it| !it)")), "[]");
}

#[test]
fn a_missing_key_has_a_fallback_only_on_request() {
    assert_eq!(
        eval("let m = #{ a: #{ b: 1 } }; [m.x ?? 2, m.a.b ?? 3, m.a.c ?? 4, kains_model().q ?? 5]"),
        "[2, 1, 4, 0.08]"
    );
    Folder::new().refuses("#{ a: 1 }.b", "no key `b`");
}

#[test]
fn push_and_len_work_on_every_kind_of_variable() {
    let code = "let a = []; let f = || a.push(a.len()); f.call(); f.call(); a.push(a);
        let s = \"abc\"; let b = blob(); b.push(7); [a, s.len(), b.len()]";
    assert_eq!(eval(code), "[[0, 1, [0, 1]], 3, 1]");
    Folder::new().refuses("const A = [1]; A.push(2)", "read-only");
}

#[test]
fn a_module_keeps_its_own_names() {
    let module = "const SCALE = 3; export const TABLE = [4, 5];
        private fn helper(x) { sqrt(x) * global::SCALE }
        fn maker(offset) { |x| helper(x) + offset }
        fn each(xs) { xs.map(helper) }";
    let folder = Folder::new().with("mine.rhai", module);
    let code = "import \"mine\" as m; const SCALE = 100; fn helper(x) { -1 } fn sqrt(x) { -2 }
        [helper(0), helper(0), helper(0), m::maker(1).call(4), m::each([1, 9]), m::TABLE[1]]";
    assert_eq!(folder.eval(code), "[-1, -1, -1, 7.0, [3.0, 9.0], 5]");
    folder.refuses("import \"mine\" as m; m::helper(1)", "has no `helper`");
    folder.refuses("import \"mine\" as m; m::TABLE[0] = 1", "read-only");
}

#[test]
fn a_file_beside_the_script_overrides_the_standard_library_and_can_extend_it() {
    let script = "import \"arrays\" as arrays; print(arrays::sum([1, 2]));";
    let own = "import \"arrays\" as standard; fn sum(values) { 10 * standard::sum(values) }";
    let folder =
        Folder::new().with("a/main.rhai", script).with("a/arrays.rhai", own).with("b/main.rhai", script);
    assert_eq!(folder.run(&["run", "a/main.rhai"]).out, "30\n");
    assert_eq!(folder.run(&["run", "b/main.rhai"]).out, "3\n");
}

#[test]
fn an_import_may_be_computed_and_stand_in_a_block() {
    let folder = Folder::new().with("one.rhai", "fn f() { 1 }").with("two.rhai", "fn f() { 2 }");
    let code = "let all = []; for name in [\"one\", \"two\"] { import name as m; all += [m::f(), m::f(), m::f()]; } all";
    assert_eq!(folder.eval(code), "[1, 1, 1, 2, 2, 2]");
}

#[test]
fn the_arrays_module_summarises() {
    let code = "import \"arrays\"; [arrays::mean([1, 2]), arrays::mean([1, 5], [3, 1]), arrays::median([9, 1, 2.5]), arrays::median([4, 1, 2, 9])]";
    assert_eq!(eval(code), "[1.5, 2, 2.5, 3.0]");
}

#[test]
fn what_would_exhaust_the_host_is_refused() {
    let folder = Folder::new();
    let deep_recursion = format!("fn f(x) {{ {}f(x){} }} f(1)", "abs(".repeat(60), ")".repeat(60));
    let built_deep = "let a = []; for i in 0..500 { let b = [0]; b[0] = a; a = b; }";
    for (code, cause) in [
        ("fn f(x) { [x].parallel_map(|y| f(y)) } f(1)", "256 deep"),
        ("fn f(x) { [x].map(|y| f(y)) } f(1)", "256 deep"),
        (&deep_recursion, "nested"),
        (&format!("{}1{}", "(".repeat(9999), ")".repeat(9999)), "256 deep"),
        (&"1 + ".repeat(9999), "256 deep"),
        ("let a = []; loop { a = [a] }", "64 deep"),
        ("let m = #{}; loop { m = #{ m: m } }", "64 deep"),
        (&format!("{built_deep} print(a); a.to_json()"), "64 deep"),
        (&format!("{built_deep} a.to_csv()"), "64 deep"),
        ("fn wrap(g) { || g.call() } let f = || 1; loop { f = wrap(f) }", "10000 other closures"),
        ("let f; f = |n| f.call(n); [1].parallel_map(f)", "hold itself"),
        ("let a = [1]; loop { a += a }", "2000000 items"),
        ("let a = [1]; loop { a.push(a) }", "2000000 items"),
        ("[].pad(1 << 40, 0)", "2000000 items"),
        ("let s = \"a\"; loop { s += s }", "bytes of text"),
        ("let s = \"a\"; for i in 0..20 { s += s } s.replace(\"a\", s)", "bytes of text"),
        ("let s = \"\"; s.pad(5, \"\"); s.pad(1 << 40, \"ab\")", "bytes of text"),
        ("linspace(0, 1, 1e12)", "between 1 and 2000000"),
        ("linspace(0, 1, -1)", "0 or more"),
        ("let i = 0; linspace(0, 1, 999).sort(|a, b| { i += 1; i % 3 - 1 })", "comparer"),
        ("1 / 0", "division by zero"),
    ] {
        folder.refuses(code, cause);
    }
}

#[test]
fn a_closure_can_name_infinity() {
    assert_eq!(
        eval("fn make() { |x| x < INFINITY } [make().call(1), [1].parallel_map(|x| -INFINITY)]"),
        "[true, [-inf]]"
    );
}
