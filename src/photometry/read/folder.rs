//! The files that a list of files and folders stands for.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::{MAX_DATASETS, ReadError};

const OTHER_EXTENSIONS: &str =
    "json md png jpg jpeg gif svg pdf ps eps html tex py ipynb rhai ron toml yaml yml ini log sh bak";
const OTHER_STEMS: &str = "readme license notes limbdarkening thumbs";

pub(super) fn has_extension(path: &Path, list: &str) -> bool {
    path.extension()
        .is_some_and(|extension| list.split(' ').any(|known| extension.eq_ignore_ascii_case(known)))
}

pub(super) fn is_named(path: &Path, name: &str) -> bool {
    path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name))
}

/// By a file's name.
pub(crate) fn may_be_photometry(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default();
    !has_extension(path, OTHER_EXTENSIONS)
        && !OTHER_STEMS.split(' ').any(|known| stem.eq_ignore_ascii_case(known))
}

/// Each file once, in the order given; those of a folder in order of name.
pub(super) fn files(paths: &[PathBuf], notes: &mut Vec<String>) -> Result<Vec<PathBuf>, ReadError> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let found = if path.is_dir() {
            in_folder(path, notes).map_err(|error| error.in_file(path))?
        } else {
            vec![path.clone()]
        };
        for file in found {
            if seen.insert(fs::canonicalize(&file).unwrap_or_else(|_| file.clone())) {
                files.push(file);
            } else {
                notes.push(format!("{} was given twice and read once.", file.display()));
            }
        }
        if files.len() > MAX_DATASETS {
            return Err(
                ReadError::new(format!("this is over the limit of {MAX_DATASETS} files")).in_file(path)
            );
        }
    }
    let companions =
        files.iter().filter(|file| is_named(file, "phot.dat")).map(|file| file.with_file_name("params.dat"));
    let is_new =
        |file: &PathBuf| file.is_file() && fs::canonicalize(file).is_ok_and(|file| !seen.contains(&file));
    let companions: Vec<PathBuf> = companions.filter(is_new).collect();
    Ok([files, companions].concat())
}

fn in_folder(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>, ReadError> {
    // RTModel keeps the photometry in Data, and its own results beside that.
    let data = folder.join("Data");
    let folder = if data.is_dir() { &data } else { folder };
    let entries = fs::read_dir(folder).map_err(ReadError::new)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<std::io::Result<Vec<_>>>().map_err(ReadError::new)?;
    paths.sort();
    let name = |path: &PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    paths.retain(|path| !name(path).starts_with(['.', '~']) && !name(path).ends_with('~'));
    let (files, others): (Vec<_>, Vec<_>) =
        paths.into_iter().partition(|path| !path.is_dir() && may_be_photometry(path));
    if files.is_empty() {
        return Err(ReadError::new("the folder holds no photometry files"));
    }
    if !others.is_empty() {
        let shown: Vec<String> = others.iter().take(10).map(name).collect();
        let more = if others.len() > shown.len() { " and more" } else { "" };
        notes.push(format!(
            "{}: passed over {}{more}, as not photometry.",
            folder.display(),
            shown.join(", ")
        ));
    }
    Ok(files)
}
