//! The folder that hands a result on.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde_json::Value;

use super::json::PROGRAM;
use super::pictures::Destination;
use super::{Report, mulensmodel, pylima, vbmicrolensing};
use crate::plot::write_atomically;
use crate::search::{Samples, Solution, Statistic};
use crate::survey::Sensitivity;

/// Written last, so that it marks a whole report.
pub(crate) const RESULT: &str = "result.json";

const PAGE: &str = "report.html";

#[derive(Debug, thiserror::Error)]
#[error("cannot write {path:?}: {cause}")]
pub struct ReportError {
    pub path: PathBuf,
    pub cause: io::Error,
}

/// One of a report's files, before it is written.
pub(super) struct File {
    name: String,
    bytes: Vec<u8>,
}

impl File {
    pub fn new(name: impl Into<String>, content: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: content.into() }
    }

    fn write_in(&self, folder: &Path) -> Result<PathBuf, ReportError> {
        let path = folder.join(&self.name);
        write_atomically(&path, &self.bytes).map_err(failed(&path)).map(|()| path)
    }
}

fn failed(path: &Path) -> impl FnOnce(io::Error) -> ReportError {
    let path = path.into();
    |cause| ReportError { path, cause }
}

/// The files of the report that was last written here.
fn earlier_files(folder: &Path) -> Option<Vec<String>> {
    let result: Value = serde_json::from_slice(&fs::read(folder.join(RESULT)).ok()?).ok()?;
    let names =
        result["files"].as_array().filter(|_| result["program"] == PROGRAM)?.iter().filter_map(Value::as_str);
    Some(names.filter(|name| is_ours(name)).map(String::from).collect())
}

/// Whatever an old list says, only a name that a report could have made is ever removed.
fn is_ours(name: &str) -> bool {
    const STEMS: [&str; 12] = [
        "sensitivity",
        "colour-magnitude",
        "chain-",
        "map",
        "forecast",
        "solutions",
        "light-curve",
        "mulensmodel",
        "vbmicrolensing",
        "pylima",
        "observer-",
        "satellite",
    ];
    STEMS.iter().any(|stem| name.starts_with(stem))
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-.".contains(c))
}

impl Report {
    /// Each solution that has samples, with the name of their file.
    pub(super) fn chains(&self) -> impl Iterator<Item = (String, &Solution, &Samples)> {
        self.named_solutions().into_iter().filter_map(|(effect, rank, solution)| {
            let stem = effect.map_or("chain".into(), |name| format!("chain-{}", name.replace(' ', "-")));
            Some((format!("{stem}-{rank}.csv"), solution, solution.samples.as_ref()?))
        })
    }

    fn texts(&self) -> Vec<File> {
        let mut files = vec![File::new("fitted-points.csv", self.fitted().to_csv())];
        if let Some(solutions) = self.listed() {
            files.extend([
                File::new("solutions.csv", solutions.to_csv()),
                File::new("solutions.tex", self.to_latex()),
            ]);
        }
        let export = |name: &str, convert| Some(File::new(name, format!("{:#}\n", self.exported(convert)?)));
        files.extend(export("mulensmodel.json", mulensmodel::converted));
        files.extend(export("vbmicrolensing.json", vbmicrolensing::converted));
        files.extend(export("pylima.json", pylima::converted));
        files.extend(self.ephemeris_files());
        files.extend(self.chains().map(|(name, _, samples)| File::new(name, samples.to_csv())));
        let map = |statistic: Statistic| {
            Some(File::new(format!("map-{}.csv", statistic.key()), self.map(statistic)?.to_csv()))
        };
        files.extend(Statistic::ALL.into_iter().filter_map(map));
        if let Some(Sensitivity { efficiency, physical, .. }) = &self.analysis.sensitivity {
            files.push(File::new("sensitivity.csv", efficiency.to_csv(Sensitivity::COLUMNS)));
            files.extend(physical.as_ref().map(|physical| {
                File::new("sensitivity-physical.csv", physical.to_csv(Sensitivity::PHYSICAL_COLUMNS))
            }));
        }
        files.extend(
            self.analysis.forecast.as_ref().map(|forecast| File::new("forecast.csv", forecast.to_csv())),
        );
        files
    }

    /// The page alone, so that nothing takes the folder for that of a finished fit. It gives the page's path.
    pub(crate) fn write_page(&self, folder: &Path) -> Result<PathBuf, ReportError> {
        File::new(PAGE, self.to_html()).write_in(folder)
    }

    /// Makes the folder if need be, and gives the paths written, the page first. Each file appears whole or not at
    /// all. Those of an earlier report there that this one lacks are removed, lest they be taken for its own.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>, ReportError> {
        let folder = folder.as_ref();
        fs::create_dir_all(folder).map_err(failed(folder))?;
        let drawn = || {
            let pictures = self.pictures(Destination::Folder);
            let page = File::new(PAGE, self.page(&pictures));
            Vec::from_iter([page].into_iter().chain(pictures.into_iter().flat_map(|own| own.files)))
        };
        let (mut files, (texts, mut result)) = rayon::join(drawn, || (self.texts(), self.json()));
        files.extend(texts);
        let mut stale = earlier_files(folder).unwrap_or_default();
        result["files"] = files.iter().map(|own| own.name.as_str()).collect();
        files.push(File::new(RESULT, format!("{result:#}\n")));
        stale.retain(|old| files.iter().all(|own| own.name != *old));
        for path in stale.iter().map(|name| folder.join(name)).filter(|path| path.is_file()) {
            fs::remove_file(&path).map_err(failed(&path))?;
        }
        files.iter().map(|own| own.write_in(folder)).collect()
    }
}
