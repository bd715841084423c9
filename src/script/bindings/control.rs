//! How long work is carried out for a script: with a progress bar, and until Ctrl-C.

use std::fmt::Write;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use console::{Term, truncate_str};
use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

use super::so_far;
use crate::script::interrupt::is_interrupted;
use crate::script::{Failure, Fallible, interrupt_flag, warn};
use crate::search::{Control, Memory, Progress, Run, SearchError};
use crate::store::{Folder, StoreError};

/// So that a new best model shows in the middle of a long task.
const REDRAW: Duration = Duration::from_millis(100);
/// Between lines of progress, where there is no terminal.
const LOG_PAUSE: Duration = Duration::from_secs(10);

/// In columns. The bar gives way to the title, the stage and the time.
const WIDEST_BAR: usize = 30;
const BESIDE_THE_BAR: usize = 38;

static JOURNAL: OnceLock<Folder> = OnceLock::new();

/// From now on, work that has no folder of its own is recorded in this one. Only the first call counts.
pub(crate) fn record_all_in(folder: Folder) {
    JOURNAL.get_or_init(|| folder);
}

pub(super) fn is_in_a_fit() -> bool {
    JOURNAL.get().is_some()
}

/// What Ctrl-C left of the latest search.
struct Unfinished {
    /// A fingerprint of what was asked for.
    request: u64,
    ledger: Arc<Memory>,
    run: Option<Arc<Run>>,
}

fn unfinished() -> MutexGuard<'static, Option<Unfinished>> {
    static LATEST: Mutex<Option<Unfinished>> = Mutex::new(None);
    LATEST.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn interrupted_run() -> Option<Arc<Run>> {
    unfinished().as_ref()?.run.clone()
}

/// Writes a line, unless the last one is recent.
fn log(line: impl FnOnce() -> String) {
    static LAST: Mutex<Option<Instant>> = Mutex::new(None);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if last.get_or_insert_with(Instant::now).elapsed() > LOG_PAUSE {
        *last = Some(Instant::now());
        warn(&so_far::line().into_iter().fold(line(), |line, best| format!("{line}. {best}")));
    }
}

/// The control of every native call. Its bar shows on a terminal, and goes when the control does.
fn control(title: &'static str) -> Control {
    let mut control = Control { interrupt: Some(interrupt_flag()), ..Control::default() };
    let columns = usize::from(Term::stderr().size().1);
    let width = columns.saturating_sub(BESIDE_THE_BAR).min(WIDEST_BAR);
    let style =
        ProgressStyle::with_template(&format!("{{prefix}}: {{msg:20}} {{bar:{width}}} {{elapsed}}{{best}}"));
    let best = move |_: &ProgressState, out: &mut dyn Write| {
        _ = so_far::line().map(|line| write!(out, "\n{}", truncate_str(&line, columns, "...")));
    };
    let style = style.map(|own| own.with_key("best", best));
    let bar = ProgressBar::no_length().with_style(style.expect("the template is valid")).with_prefix(title);
    let bar = bar.with_finish(ProgressFinish::AndClear);
    // The calls within a `parallel_map` would draw over one another.
    if !bar.is_hidden() && rayon::current_thread_index().is_none() {
        if is_in_a_fit() {
            bar.enable_steady_tick(REDRAW);
        }
        control.progress = Some(Arc::new(move |Progress { stage, done, total, .. }| {
            bar.update(|state| {
                state.set_len(total as u64);
                state.set_pos(done as u64);
            });
            bar.set_message(format!("{stage} {done}/{total}"));
        }));
    } else if rayon::current_thread_index().is_none() {
        control.progress = Some(Arc::new(move |Progress { stage, done, total, .. }| {
            log(|| format!("{title}: {stage} {done}/{total}"))
        }));
    }
    JOURNAL.get().map(|folder| folder.recording(&control)).unwrap_or(control)
}

fn failure(error: &impl ToString) -> Failure {
    if is_interrupted() { Failure::interrupted() } else { error.to_string().into() }
}

/// From outside the pool, each parallel loop would wait for a thread to wake, and then to be woken itself.
fn in_pool<T: Send>(control: &Control, work: impl FnOnce(&Control) -> T + Send) -> T {
    rayon::scope(|_| work(control))
}

/// Does native work. The title names it in the progress bar.
pub(super) fn carry_out<T: Send>(
    title: &'static str,
    work: impl FnOnce(&Control) -> Result<T, SearchError> + Send,
) -> Fallible<T> {
    in_pool(&control(title), work).map_err(|error| failure(&error).into())
}

/// As `carry_out`, with finished tasks recorded in the folder, if there is one.
pub(super) fn carry_out_in<T: Send, E: Into<StoreError> + Send>(
    folder: Option<&Folder>,
    title: &'static str,
    work: impl FnOnce(&Control) -> Result<T, E> + Send,
) -> Result<T, Failure> {
    let control = control(title);
    let control = folder.map(|folder| folder.recording(&control)).unwrap_or(control);
    let advice = folder
        .filter(|_| JOURNAL.get().is_none())
        .map(|_| "the same call goes on where it stopped".to_owned());
    in_pool(&control, work)
        .map_err(|error| failure(&error.into()).with_note(advice.filter(|_| is_interrupted())))
}

/// As `carry_out`, for a search. After Ctrl-C, the same `request` goes on where this one stopped.
pub(super) fn carry_out_resumably<T: Send>(
    request: u64,
    work: impl FnOnce(&Control) -> Result<T, SearchError> + Send,
) -> Fallible<T> {
    let earlier = unfinished().take().filter(|earlier| earlier.request == request);
    let (ledger, earlier_run) = earlier.map(|it| (it.ledger, it.run)).unwrap_or_default();
    let mut control = control("search");
    control.ledger.get_or_insert_with(|| ledger.clone());
    let error = match in_pool(&control, work) {
        Err(error) if is_interrupted() => error,
        result => return result.map_err(|error| failure(&error).into()),
    };
    let run = if let SearchError::Interrupted(Some(run)) = error { Some(run) } else { earlier_run };
    let offer =
        run.as_ref().map(|run| format!("interrupted_run() gives the {} boxes so far", run.boxes().len()));
    let advice = match run.as_ref().and_then(|run| run.settings().check_storable().err()) {
        Some(cause) => format!("the search will have to start afresh, since {cause}"),
        None => "at the prompt, repeat the search to go on where it stopped".to_owned(),
    };
    *unfinished() = Some(Unfinished { request, ledger, run });
    Err(Failure::interrupted().with_note(advice).with_note(offer).into())
}
