//! Closures on all threads, and in other processes.

use crate::support::{Folder, eval};

const MODULE: &str = "import \"arrays\" as arrays;
const SCALE = 3;
export const OFFSETS = [0.5, 1];
private fn scaled(x) { x * global::SCALE }
fn line(intercept) { |x| arrays::sum([x].map(scaled)) + intercept }";

const DEFINITIONS: &str = r#"import "shapes" as shapes;
fn scaled(x) { if x <= 1 { 1000 } else { scaled(x - 1) + 1000 } }
let line = shapes::line(0.25);
let table = #{ name: "a \"b\" #", weights: [1, 2.5, -INFINITY], span: 0..3, none: () };
let m = model(kains_model().parameters() + #{ piEN: 0.1, coordinates: "271 -29", dd_dt: 0.5 });
let f = |x| line.call(x) + scaled(x) + shapes::OFFSETS[1] // a comment, with a comma
    + table.weights.filter(|w, i| i in table_span() && w > 0).len() + `${x}}`.len() + m.dd_dt;
fn table_span() { 0..3 }
"#;

/// 3 x + 0.25 + 1000 x + 1 + 2 + 2 + 0.5
const EXPECTED: &str = "[1008.75, 2011.75]";

#[test]
fn a_stored_closure_gives_the_same_answers_in_a_process_without_its_scripts() {
    let home = Folder::new().with("shapes.rhai", MODULE);
    assert_eq!(
        home.eval(&format!("{DEFINITIONS} save_function(f, \"f.ron\"); [1, 2].parallel_map(f)")),
        EXPECTED
    );
    let away = Folder::new().with("f.ron", &home.read("f.ron"));
    assert_eq!(
        away.eval(
            "let f = load_function(\"f.ron\"); save_function(f, \"again.ron\"); [1, 2].parallel_map(f)"
        ),
        EXPECTED
    );
    assert_eq!(away.read("again.ron"), home.read("f.ron"));
}

#[test]
fn the_stored_text_changes_with_what_the_closure_uses_and_with_nothing_else() {
    let stored = |module: &str, script: &str| {
        let folder = Folder::new().with("shapes.rhai", module);
        folder.eval(&format!("{script} save_function(f, \"f.ron\")"));
        folder.read("f.ron")
    };
    let original = stored(MODULE, DEFINITIONS);
    let padding = "import \"arrays\" as other;\nfn unused() { || 1 }\n\n";
    assert_eq!(stored(&format!("{padding}{MODULE}"), &format!("{padding}{DEFINITIONS}")), original);
    assert_ne!(stored(&MODULE.replace("= 3", "= 4"), DEFINITIONS), original);
    assert_ne!(stored(MODULE, &DEFINITIONS.replace("0.25", "0.26")), original);
}

#[test]
fn closures_of_every_form_are_stored_whole() {
    for (function, answer) in [
        ("|x| { let y = x; y + 1 }", "3"),
        ("|x| if x > 5 || x < 0 { 0 } else { x | 4 }", "6"),
        ("|x| [x, 1].reduce(|a, b| a + b, 0)", "3"),
        ("|x| switch x { 1 => ',', _ => '}' }", "'}'"),
        ("|x| |a, b| a + b", "a closure"),
        ("own", "4"),
        ("Fn(\"own\")", "4"),
        ("|x| Fn(\"own\").call(x)", "4"),
        ("Fn(\"abs\")", "2"),
    ] {
        let folder = Folder::new();
        folder.eval(&format!("fn own(x) {{ x * x }} save_function({function}, \"f.ron\")"));
        assert_eq!(folder.eval("load_function(\"f.ron\").apply([2])"), answer, "{function}");
    }
}

#[test]
fn what_cannot_be_stored_or_revived_is_refused() {
    let folder = Folder::new().with("new.ron", "(format: 2, shape: 1)").with("cut.ron", "(format: 1, funct");
    folder.refuses(
        "let t = timestamp(); let g = || t; save_function(|| g, \"f.ron\")",
        "`g`, in the captured variable `t`",
    );
    folder.refuses("save_function(|| { import \"arrays\" as a; a::sum([]) }, \"f.ron\")", "top of the file");
    folder.refuses("save_function(|name| Fn(name), \"f.ron\")", "name that it computes");
    folder.refuses("load_function(\"new.ron\")", "format 2");
    folder.refuses("load_function(\"cut.ron\")", "damaged");
    assert!(!folder.path("f.ron").exists());
}

#[test]
fn every_call_starts_from_the_captured_values() {
    let code = "let count = 0; let table = [5]; const K = 1; let inner = || table[0] + global::K;
        let all = linspace(0, 1, 5000).parallel_map(|x| { count += 1; count + inner.call() + table.len() });
        all.dedup(); [all, count]";
    assert_eq!(Folder::new().run(&["--threads", "8", "-e", code]).out, "[[8], 0]\n");
    Folder::new().refuses("let all = []; [1].parallel_map(|x| all.push(x))", "read-only");
    Folder::new().refuses("[1].parallel_map(|x, y| x)", "must take 1 argument, not 2");
}

#[test]
fn a_parallel_closure_can_run_another() {
    assert_eq!(eval("[1, 2].parallel_map(|x| [10, 20].parallel_map(|y| x + y))"), "[[11, 21], [12, 22]]");
}
