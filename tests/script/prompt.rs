//! The prompt, through a pseudo-terminal.

use rexpect::session::{PtySession, spawn_command};

use crate::support::Folder;

/// Only a failing test waits this long.
const PATIENCE_MS: u64 = 30_000;
/// The editor turns on bracketed paste when it starts to read a line.
const READY: &str = "\x1b[?2004h";

struct Terminal(PtySession);

impl Terminal {
    fn start(folder: &Folder, arguments: &[&str]) -> Self {
        let mut command = folder.command(arguments);
        command.env("TERM", "xterm");
        Self(spawn_command(command, Some(PATIENCE_MS)).unwrap())
    }

    fn open(folder: &Folder) -> Self {
        let mut terminal = Self::start(folder, &[]);
        terminal.until(READY);
        terminal
    }

    fn press(&mut self, keys: &str) {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
    }

    fn until(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
    }

    /// What is printed between this input and the next prompt, without colours.
    fn enter(&mut self, keys: &str) -> String {
        self.press(&format!("{keys}\r"));
        self.until("\x1b[?2004l");
        let printed = self.until(READY);
        let mut parts = printed.split('\x1b');
        let first = parts.next().unwrap().to_owned();
        parts.fold(first, |text, part| text + part.split_once('m').map_or("", |(_, rest)| rest)).trim().into()
    }

    fn status(&mut self) -> String {
        self.0.exp_eof().unwrap();
        format!("{:?}", self.0.process().wait().unwrap())
    }
}

#[test]
fn definitions_persist_and_errors_point_into_earlier_inputs() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder);
    assert_eq!(terminal.enter("let x = 20"), "");
    assert_eq!(terminal.enter("fn timescale(m) {\r    m.te\r}"), "");
    assert_eq!(terminal.enter("import \"arrays\" as a"), "");
    assert_eq!(terminal.enter("a::sum([x,\r22])"), "42");
    let error = terminal.enter("timescale(kains_model())");
    assert!(error.contains("input 2:2:7") && error.contains("did you mean `tE`?"), "{error}");
    terminal.enter("fn timescale(m) { m.tE }");
    assert_eq!(terminal.enter("timescale(kains_model())"), "27.2");
    assert!(terminal.enter("help").contains("load_event"));
    assert!(terminal.enter("linspace(0, 1, 1020)").contains("... 1000 more ..."));
    assert!(terminal.enter("(1\r\r").contains("error"));
    terminal.press("\x04");
    assert!(terminal.status().ends_with(", 0)"));
}

#[test]
fn a_failed_input_is_undone() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder);
    terminal.enter("let a = 1; let b = [1]; let get = || b; fn f() { 1 }");
    assert!(
        terminal.enter("a = 2; b.push(2); let c = 3; fn f() { 2 } import \"arrays\"; oops").contains("error")
    );
    assert_eq!(terminal.enter("[a, b, get.call(), f(), is_def_var(\"c\")]"), "[1, [1], [1], 1, false]");
    assert!(terminal.enter("arrays::sum([])").contains("no module"));
}

#[test]
fn ctrl_c_stops_a_loop_and_keeps_the_variables() {
    let folder = Folder::new();
    let mut terminal = Terminal::open(&folder);
    for endless in ["loop {}", "[1, 2].parallel_map(|x| loop { try { loop {} } catch {} })", "sleep(1e9)"] {
        terminal.press(&format!("let kept = 7; print(`go${{kept}}`); {endless}\r"));
        terminal.until("go7");
        terminal.press("\x03");
        assert!(terminal.until(READY).contains("interrupted"));
        assert_eq!(terminal.enter("kept *= 2; kept"), "14");
    }
    terminal.press("half a line\x03");
    terminal.until(READY);
    assert_eq!(terminal.enter("kept"), "14");
}

#[test]
fn ctrl_c_ends_a_script_with_the_usual_status() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &["-e", "print(\"go\"); loop {}"]);
    terminal.until("go");
    terminal.press("\x03");
    assert!(terminal.status().ends_with(", 130)"));
}

#[test]
fn a_fit_shows_its_best_model_so_far_and_ctrl_c_leaves_that_as_an_unfinished_report() {
    let recipe =
        "let first = explore(FIT.event, #{ budget: 0.3 }); loop { search(FIT.event, #{ crossings: first }) }";
    let folder = Folder::new().with("endless.rhai", recipe);
    folder.eval("simulate(kains_model()).save(\"event.csv\")");
    let mut terminal =
        Terminal::start(&folder, &["fit", "event.csv", "--recipe", "endless.rhai", "--out", "out"]);
    terminal.until("search: ");
    terminal.until("Best so far: binary lens, d 1.");
    terminal.press("\x03");
    let shown = terminal.until("The unfinished report is");
    assert!(shown.contains("Interrupted.") && !shown.contains("error"), "{shown}");
    assert!(terminal.status().ends_with(", 130)"));
    let page = folder.read("out/report.html");
    assert!(page.contains("class=\"status bad\">unfinished<") && page.contains("solution 1"));
    assert!(page.contains("No chains have run yet") && page.contains("Errors are as given"));
    assert!(!folder.path("out/result.json").exists());
}

#[test]
fn an_unfinished_report_says_that_its_errors_were_rescaled() {
    let recipe = "let first = explore(FIT.event, #{ budget: 0.3 });
        FIT.event.treat(first.models[0]).event.fit(first.models[0], #{ chains: 0, nearby: false });
        print(\"fitted\"); loop {}";
    let folder = Folder::new().with("endless.rhai", recipe);
    folder.eval("simulate(kains_model()).save(\"event.csv\")");
    let mut terminal =
        Terminal::start(&folder, &["fit", "event.csv", "--recipe", "endless.rhai", "--out", "out"]);
    terminal.until("fitted");
    terminal.press("\x03");
    terminal.until("The unfinished report is");
    let page = folder.read("out/report.html");
    assert!(page.contains("errors x ") && !page.contains("Errors are as given"));
}

#[test]
fn tab_completes_functions_variables_members_modules_and_paths() {
    let folder = Folder::new().with("data/light curve.dat", "");
    let mut terminal = Terminal::open(&folder);
    terminal.enter("let favourite = kains_mo\t); let guess = #{ t_entry: 5 }; import \"arra\t\" as a;");
    assert_eq!(terminal.enter("favou\t.alp\t"), "1.68");
    assert_eq!(terminal.enter("favourite.mirr\t).u0"), "-0.1");
    assert_eq!(terminal.enter("a::med\t[guess.t_\t])"), "5.0");
    assert_eq!(terminal.enter("\"da\tl\t\""), "\"data/light curve.dat\"");
}

#[test]
fn input_is_highlighted_and_remembered_in_the_next_session() {
    let folder = Folder::new();
    let mut first = Terminal::open(&folder);
    first.press("let");
    first.until("\x1b[35mlet\x1b[0m");
    assert_eq!(first.enter(" n = 6; n * 7"), "42");
    first.press("\x04");
    first.status();
    assert_eq!(Terminal::open(&folder).enter("\x1b[A"), "42");
}

#[test]
fn ctrl_c_stops_a_search_and_repeating_it_goes_on_where_it_stopped() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &["--threads", "1"]);
    terminal.until(READY);
    // The prior reports each call at the first node, and hangs at the second until a file exists.
    terminal.enter("fn hang() { try { load_function(\"go.ron\"); } catch { print(`stuck${1}`); loop {} } }");
    terminal.enter("let mine = prior(|p| { if p.d < 1.25 { print(\"@\") } else { hang() } 0 });");
    terminal.enter("let plan = #{ chain: \"always\", sampler: #{ burn_in: 50, max_steps: 20, keep: 2 } };");
    terminal.enter("let small = kains_run(); let nodes = grid([1.22, 1.3], [0.08]);");
    terminal.enter("let options = small.settings + #{ grid: nodes, prior: mine, strategy: plan };");
    terminal.press("search(small.event, options)\r");
    assert!(terminal.until("stuck1").contains("search: boxes"));
    terminal.press("\x03");
    let message = terminal.until(READY);
    for part in ["interrupted", "repeat the search", "interrupted_run()"] {
        assert!(message.contains(part), "{message}");
    }
    let partial = "let part = interrupted_run(); [part.is_complete, part.grid.n_nodes, part.best().d]";
    assert_eq!(terminal.enter(partial), "[false, 1, 1.22]");
    terminal.enter("save_function(|| 0, \"go.ron\")");
    let [resumed, fresh] = ["resumed", "fresh"].map(|name| {
        terminal.press(&format!("search(small.event, options).save(\"{name}.csv\")\r"));
        terminal.until(READY).matches('@').count()
    });
    assert!(0 < resumed && 2 * resumed < fresh, "{resumed} calls against {fresh}");
    assert_eq!(folder.read("resumed.csv"), folder.read("fresh.csv"));
    assert_eq!(terminal.enter("interrupted_run() == ()"), "true");
}
