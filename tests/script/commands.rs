//! The command line, and piped input.

use std::process::Stdio;

use crate::support::Folder;

#[test]
fn a_recipe_reads_its_arguments_and_sets_its_status() {
    let script = "#!/usr/bin/env caustica\nfn leave() { exit(global::ARGS.len()) }
        print(ARGS); eprint(\"careful\"); [1].map(|x| leave()); print(\"not reached\");";
    let ran =
        Folder::new().with("a.rhai", script).run(&["--threads", "1", "run", "a.rhai", "x", "--flag", "-3"]);
    assert_eq!((ran.status, &*ran.out, &*ran.err), (Some(3), "[\"x\", \"--flag\", \"-3\"]\n", "careful\n"));
    Folder::new().refuses("exit(256)", "0 to 255");
}

#[test]
fn a_printed_recipe_runs_like_the_built_in_one() {
    let folder = Folder::new();
    assert!(folder.run(&["recipes"]).out.contains("The caustics and cusps of a lens"));
    let copy = folder.run(&["recipes", "caustics"]).out;
    let folder = folder.with("copy.rhai", &copy);
    let built_in = folder.run(&["run", "caustics", "0.6", "0.1"]).out;
    assert_eq!(built_in.matches("cusp at").count(), 10);
    assert_eq!(folder.run(&["run", "copy.rhai", "0.6", "0.1"]).out, built_in);
}

#[test]
fn a_wrong_command_line_names_the_cause() {
    for (arguments, cause) in [
        (&["run", "caustcs"][..], "did you mean `caustics`?"),
        (&["run", "missing.rhai"], "cannot read missing.rhai"),
        (&["--threads", "0", "-e", "1"], "--threads"),
        (&["-e", "1", "recipes"], "not both"),
    ] {
        let ran = Folder::new().run(arguments);
        assert!(ran.status != Some(0) && ran.err.contains(cause), "{ran:?}");
    }
}

#[test]
fn piped_input_prints_each_value_and_stops_at_an_error() {
    let input = "let x = 2\nfn f(y) {\n  y.lenght\n}\nx +\n 1\nif x > 5 { 1 }\nelse { 0 }\n[1, 2]\n  .len()\nf(x)\nx\n";
    let ran = Folder::new().pipe(&[], input);
    assert_eq!((ran.status, &*ran.out), (Some(1), "3\n0\n2\n"));
    assert!(ran.err.contains("stdin:3:5") && ran.err.contains("stdin:11:1"), "{}", ran.err);
}

#[test]
fn a_closed_output_ends_the_program_quietly() {
    let folder = Folder::new();
    let mut command = folder.command(&["-e", "loop { print(1) }"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(141), 0));
}

#[test]
fn the_version_gives_the_commit_and_a_shell_gets_completions() {
    let folder = Folder::new();
    let asked = std::process::Command::new("git")
        .args(["rev-parse", "HEAD"])
        .current_dir(crate::support::in_project(""))
        .output();
    let head =
        asked.ok().filter(|own| own.status.success()).map(|own| String::from_utf8(own.stdout).unwrap());
    let version = folder.run(&["--version"]).out;
    assert!(
        version.contains(&format!("(commit {}", head.as_ref().map_or("unknown", |own| &own[..7]))),
        "{version}"
    );
    assert!(folder.run(&["completions", "bash"]).out.contains("--keep-flagged"));
}
