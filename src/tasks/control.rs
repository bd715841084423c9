//! How work is carried out: shards, progress and interruption.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::{Halt, Ledger};

/// One of `count` processes that share a ledger, numbered from 1. Number 0 does only what cannot be shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(crate) fn is_gatherer(self) -> bool {
        self.index == 0
    }

    pub(crate) fn owns(self, task: usize) -> bool {
        task % self.count + 1 == self.index
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text
            .split_once('/')
            .and_then(|(i, n)| Some(Self { index: i.parse().ok()?, count: n.parse().ok()? }));
        let valid = parsed.filter(|shard| shard.count > 0 && shard.index <= shard.count);
        valid.ok_or_else(|| format!("a shard is written i/n, with i from 1 to n, not {text:?}"))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    pub stage: &'a str,
    pub done: usize,
    pub total: usize,
}

type Reporter = dyn Fn(Progress<'_>) + Send + Sync;

/// Nothing here changes a result.
#[derive(Clone, Default)]
pub struct Control {
    pub ledger: Option<Arc<dyn Ledger>>,
    pub shard: Option<Shard>,
    pub progress: Option<Arc<Reporter>>,
    /// Set it to stop the work.
    pub interrupt: Option<&'static AtomicBool>,
}

impl Control {
    pub(crate) fn check_interrupt(&self) -> Result<(), Halt> {
        if self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            Err(Halt::Interrupted)
        } else {
            Ok(())
        }
    }

    /// For jobs that have stages of their own: one fills the threads that another leaves idle as a stage ends. Progress
    /// is that of the first unfinished job, and the error that of the first to have one.
    pub(crate) fn side_by_side<J: Sync, O: Send, E: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&J, &Self) -> Result<O, E> + Sync,
    ) -> Result<Vec<O>, E> {
        let finished: Arc<[AtomicBool]> = jobs.iter().map(|_| AtomicBool::new(false)).collect();
        let in_turn = |index: usize, report: Arc<Reporter>| -> Arc<Reporter> {
            let finished = finished.clone();
            Arc::new(move |progress| {
                if finished[..index].iter().all(|own| own.load(Ordering::Relaxed)) {
                    report(progress);
                }
            })
        };
        let run = |(index, job): (usize, &J)| {
            let progress = self.progress.clone().map(|report| in_turn(index, report));
            let output = work(job, &Self { progress, ..self.clone() });
            finished[index].store(true, Ordering::Relaxed);
            output
        };
        jobs.par_iter().enumerate().with_max_len(1).map(run).collect::<Vec<_>>().into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Barrier, Mutex};

    use super::*;

    #[test]
    fn jobs_side_by_side_show_the_progress_of_the_first_and_give_its_error() {
        let shown = Arc::new(Mutex::new(Vec::new()));
        let seen = shown.clone();
        let progress: Arc<Reporter> = Arc::new(move |own| seen.lock().unwrap().push(own.stage.to_owned()));
        let control = Control { progress: Some(progress), ..Control::default() };
        let run = |threads: usize| {
            let all_have_reported = Barrier::new(threads);
            let work = |stage: &&'static str, own: &Control| -> Result<(), &str> {
                own.progress.as_ref().unwrap()(Progress { stage, done: 1, total: 1 });
                all_have_reported.wait();
                Err(*stage)
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert_eq!(pool.install(|| control.side_by_side(&["first", "second"], work)), Err("first"));
            std::mem::take(&mut *shown.lock().unwrap())
        };
        assert_eq!(run(2), ["first"]);
        assert_eq!(run(1), ["first", "second"]);
    }
}
