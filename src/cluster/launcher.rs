//! How to start this program again.

use std::path::PathBuf;
use std::sync::OnceLock;

#[derive(Clone)]
pub(crate) struct Launcher {
    pub program: PathBuf,
    /// Before the program's own, as Python's "-m caustica".
    pub words: &'static [&'static str],
}

static HOST: OnceLock<Launcher> = OnceLock::new();

impl Launcher {
    pub fn own() -> std::io::Result<Self> {
        HOST.get().cloned().map_or_else(|| Ok(Self { program: std::env::current_exe()?, words: &[] }), Ok)
    }

    /// For a process whose executable is not this program.
    #[cfg(feature = "python")]
    pub fn adopt(self) {
        HOST.get_or_init(|| self);
    }
}
