//! The built-in recipes, and the example that the design promises.

use crate::support::{Folder, in_project};

/// Those that have tests of their own.
const TESTED_APART: [&str; 8] =
    ["caustics", "fit", "injection", "modeller", "population", "synthetic", "ob07472", "wood_mao"];

fn printed_by(folder: &Folder, arguments: &[&str]) -> String {
    let ran = folder.run(&[&["run"], arguments].concat());
    assert_eq!(ran.status, Some(0), "{arguments:?}\n{}", ran.err);
    ran.out
}

/// The numbers in the first line that starts with a label.
fn row(table: &str, label: &str) -> Vec<f64> {
    let rest = table.lines().find_map(|line| line.trim_start().strip_prefix(&format!("{label}  ")));
    rest.unwrap_or_else(|| panic!("no {label} in\n{table}"))
        .split(' ')
        .filter_map(|it| it.parse().ok())
        .collect()
}

/// Every file that the recipe names is there.
fn assert_pictures(folder: &Folder, within: &str, printed: &str, at_least: usize) {
    let names: Vec<&str> = printed.split_whitespace().filter(|word| word.ends_with(".png")).collect();
    assert!(names.len() >= at_least && printed.contains(&format!("{within}/")), "{printed}");
    for name in names {
        assert!(std::fs::read(folder.path(within).join(name)).unwrap().starts_with(b"\x89PNG"), "{name}");
    }
}

#[test]
fn the_teaching_recipes_run() {
    let listed = Folder::new().run(&["recipes"]).out;
    let names = listed.lines().filter_map(|line| line.split(' ').next());
    let names: Vec<&str> = names.filter(|name| !TESTED_APART.contains(name)).collect();
    assert_eq!(names, ["custom_grid", "custom_prior", "custom_strategy", "tour"]);
    for name in names {
        assert!(printed_by(&Folder::new(), &[name]).contains("Bayes"), "{name}");
    }
}

#[test]
fn synthetic_recovers_the_true_model_by_either_strategy() {
    let tables = [&["synthetic", "quick"][..], &["synthetic", "quick", "paper"]].map(|arguments| {
        let folder = Folder::new();
        let printed = printed_by(&folder, arguments);
        assert_pictures(&folder, "synthetic", &printed, 4);
        assert_eq!(printed.contains("kains2012 strategy"), arguments.contains(&"paper"));
        printed.split_once("Table 2").unwrap().1.to_owned()
    });
    for table in &tables {
        // The grid's value and its error, then the free fit's and its error, then the truth.
        let [_, _, found, error, truth] = row(table, "tE (d)")[..] else { panic!("{table}") };
        assert!(truth == 27.2 && (found - truth).abs() < 3.0 * error, "{table}");
    }
    assert_eq!(row(&tables[0], "d")[0], row(&tables[1], "d")[0]);
    assert_eq!(row(&tables[0], "q")[0], row(&tables[1], "q")[0]);
    assert_eq!(Folder::new().run(&["run", "synthetic", "quikc"]).status, Some(2));
}

#[test]
fn ob07472_says_whether_its_data_are_simulated() {
    let folder = Folder::new();
    let twin = printed_by(&folder, &["ob07472", "quick"]);
    assert!(twin.contains("SIMULATED"), "{twin}");
    assert_pictures(&folder, "ob07472", &twin, 8);
    assert_eq!((row(&twin, "d")[1], row(&twin, "q")[1]), (0.609, 0.119));
    std::fs::copy(folder.path("ob07472/simulated.csv"), folder.path("mine.csv")).unwrap();
    let own = printed_by(&folder, &["ob07472", "quick", "mine.csv"]);
    assert!(!own.contains("SIMULATED") && row(&own, "d")[1] == 0.609, "{own}");
}

#[test]
fn the_modeller_goes_from_a_rough_model_to_a_table_and_figures() {
    let folder = Folder::new();
    let printed = printed_by(&folder, &["modeller"]);
    assert!(
        (row(&printed, "q")[0] - 0.08).abs() < 0.015 && (row(&printed, "rho")[0] - 3e-3).abs() < 5e-4,
        "{printed}"
    );
    for file in ["models.tex", "profile.png", "priors.png", "models.pdf", "difference.pdf", "corner.png"] {
        assert!(folder.path("modeller").join(file).exists(), "{file}");
    }
    assert!(folder.run(&["recipes", "modeller"]).out.lines().count() < 60);
}

#[test]
fn wood_mao_finds_its_own_constants_and_changes_the_winner() {
    let folder = Folder::new();
    let printed = printed_by(&folder, &["wood_mao"]);
    assert_pictures(&folder, "wood_mao", &printed, 2);
    // Each prior's first row is mode A.
    let share_of_a = |prior: &str| {
        let line = printed.lines().find(|line| line.starts_with(prior)).unwrap();
        line.split_whitespace().find_map(|word| word.strip_suffix('%')).unwrap().parse::<f64>().unwrap()
    };
    assert!(share_of_a("1. flat") > 50.0 && share_of_a("2. Wood & Mao") < 50.0, "{printed}");
    let [peak, softness] = ["peak (d)", "softness"].map(|label| row(&printed, label)[0]);
    let difference = Folder::new().eval(&format!(
        "import \"priors\" as priors; let m = kains_model(); m.tE = 300;
        priors::wood_mao({peak}, {softness}).ln_density(m) - priors::wood_mao().ln_density(m)"
    ));
    assert!(difference.parse::<f64>().unwrap().abs() < 0.005, "{printed}");
}

#[test]
#[ignore = "reads ../shared"]
fn the_papers_search_finds_the_planet_of_ob03235() {
    let example = r#"let run = search(load_event(["ogle.dat", "moa.tbl"]));
        run.map("bayes").plot("map.png");
        let solutions = run.refine();"#;
    let folder = Folder::new();
    for (own, name) in [("OB03235_OGLE.tbl.txt", "ogle.dat"), ("OB03235_MOA.tbl.txt", "moa.tbl")] {
        std::fs::copy(in_project("../shared/events/ob03235").join(own), folder.path(name)).unwrap();
    }
    let printed = folder.eval(&format!("{example}\n[solutions[0].d, solutions[0].q].to_json()"));
    let [d, q]: [f64; 2] = serde_json::from_str(&printed).unwrap();
    // Bond et al. (2004) have d 1.120 +- 0.007 and q 0.0039 (+0.0011, -0.0007), and a rival at q 0.007.
    assert!((d - 1.12).abs() < 0.03 && (0.003..0.008).contains(&q), "d {d}, q {q}");
    assert!(folder.path("map.png").exists());
}
