//! Pictures and reports from scripts.

use crate::support::{Folder, eval};

#[test]
fn every_kind_of_value_has_its_picture() {
    let pictures = [
        ("run.event", "magnitude"),
        ("run.event.datasets[0]", "magnitude"),
        ("solutions", "residual"),
        ("report(#{ run: run })", "exit"),
        ("kains_model()", "magnification"),
        ("lens(0.7, 0.01)", "A close lens"),
        ("lens(0.7, 0.01).caustics()[0]", "s = 1.000"),
        ("run.grid", "mass ratio q"),
        ("run", "Badness of fit: Bayes"),
        ("run.map(\"ml\")", "Badness of fit: ML"),
        ("run.best(\"ml\")", "chosen box (ML)"),
        ("run.best(\"ml\").samples()", "Posterior"),
        ("run.prior", "timescale tE"),
        ("|p| -p.tE", "timescale tE"),
        ("lens_of.distance", "to"),
        ("lens_of", "total mass"),
        ("[1, 4, 9]", "┤"),
        ("[#{ y: [1, 2], errors: [1, 1] }, #{ x: [0, 1], y: [2, 1] }]", "┤"),
    ];
    let start = "let run = kains_run(); let solutions = run.refine(#{ candidates: 2, chains: 0 });
                 let lens_of = physical_parameters(#{ tE: 30, d: 1, q: 0.1 });";
    let calls: String = pictures.iter().map(|(value, _)| format!("plot({value}); print(\"@\");")).collect();
    let out = eval(&format!("{start} {calls}"));
    assert_eq!(out.matches('@').count(), pictures.len());
    for ((value, part), text) in pictures.iter().zip(out.split('@')) {
        assert!(text.contains(part) && text.contains('└') && !text.contains('\x1b'), "{value}\n{text}");
    }
}

#[test]
fn a_file_takes_the_place_of_the_terminal() {
    let folder = Folder::new();
    let code = "kains_run().plot_map(\"bayes\", \"new/map.png\"); plot([1, 2], [3, 4], #{ file: \"a.svg\", title: \"<b>\" })";
    assert_eq!(folder.eval(code), "");
    assert!(std::fs::read(folder.path("new/map.png")).unwrap().starts_with(b"\x89PNG"));
    assert!(folder.read("a.svg").contains("&lt;b&gt;"));
}

#[test]
fn mistakes_are_named() {
    for (code, cause) in [
        ("plot(3)", "there is no picture of"),
        ("plot([1, 2], [1])", "2 values of x and 1 of y"),
        ("plot([])", "nothing to plot"),
        ("plot([1], \"a.jpg\")", ".png, .svg or .pdf"),
        ("plot([1], #{ titel: \"a\" })", "did you mean `title`?"),
        ("plot([1], \"a.png\", #{})", "one map"),
        ("plot(kains_model(), #{ times: [5, 1] })", "must rise"),
        ("plot(simulate(kains_model()), #{ model: 1 })", "`model` must be a model"),
        ("plot(|p| throw \"mine\")", "mine"),
        ("plot_corner(kains_model())", "expected samples"),
        ("report(#{})", "needs an `event`"),
    ] {
        Folder::new().refuses(code, cause);
    }
}

#[test]
fn the_manuals_examples_run() {
    let manual = include_str!("../../docs/results.md");
    for (rest, part) in manual.split("```rhai\n").skip(1).zip(["residual", "Physical parameters"]) {
        assert!(eval(rest.split("```").next().unwrap()).contains(part));
    }
}
