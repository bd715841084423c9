//! The files that a list of files and folders stands for.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::{MAX_DATASETS, ReadError};

const OTHER_EXTENSIONS: &str =
    "json md png jpg jpeg gif svg pdf ps eps html tex py ipynb rhai ron toml yaml yml ini log sh bak";
const OTHER_STEMS: &str = "readme license notes limbdarkening thumbs";

/// Files of those kinds that can hold a table, and are tried if they are named outright.
const TRIED_EXTENSIONS: &str = "md tex log";

/// Of OGLE's Early Warning System: the light curve, its position, and a list of the stars about it.
const OGLE_CURVE: &str = "phot.dat";
const OGLE_PARAMETERS: &str = "params.dat";
const OGLE_STARS: &str = "map.dat";

pub(super) fn has_extension(path: &Path, list: &str) -> bool {
    path.extension()
        .is_some_and(|extension| list.split(' ').any(|known| extension.eq_ignore_ascii_case(known)))
}

pub(super) fn is_named(path: &Path, name: &str) -> bool {
    path.file_name().is_some_and(|own| own.eq_ignore_ascii_case(name))
}

/// Without any ".gz".
pub(super) fn uncompressed(path: &Path) -> PathBuf {
    if has_extension(path, "gz") { path.with_extension("") } else { path.into() }
}

fn has_other_stem(path: &Path) -> bool {
    let stem = path.file_stem().unwrap_or_default();
    OTHER_STEMS.split(' ').any(|known| stem.eq_ignore_ascii_case(known))
}

/// By a file's name.
pub(crate) fn may_be_photometry(path: &Path) -> bool {
    let path = &uncompressed(path);
    !has_extension(path, OTHER_EXTENSIONS) && !has_other_stem(path)
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn lists_stars(path: &Path, beside: &[PathBuf]) -> bool {
    let is_curve =
        |other: &PathBuf| is_named(&uncompressed(other), OGLE_CURVE) && other.parent() == path.parent();
    is_named(&uncompressed(path), OGLE_STARS) && beside.iter().any(is_curve)
}

fn passed_over(others: &[PathBuf]) -> String {
    let shown: Vec<String> = others.iter().take(10).map(|path| name_of(path)).collect();
    let more = if others.len() > shown.len() { " and more" } else { "" };
    format!("over {}{more}, as not photometry.", shown.join(", "))
}

/// Each file once, in the order given; those of a folder in order of name.
pub(super) fn files(paths: &[PathBuf], notes: &mut Vec<String>) -> Result<Vec<PathBuf>, ReadError> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    // A shell's `event/*` brings all that the folder holds.
    let is_other = |path: &PathBuf| {
        let is_tried =
            may_be_photometry(path) || (has_extension(path, TRIED_EXTENSIONS) && !has_other_stem(path));
        paths.len() > 1
            && path.is_file()
            && (!is_tried || name_of(path).ends_with('~') || lists_stars(path, paths))
    };
    let (others, paths): (Vec<PathBuf>, Vec<PathBuf>) = paths.iter().cloned().partition(is_other);
    notes.extend((!others.is_empty()).then(|| format!("Passed {}", passed_over(&others))));
    for path in &paths {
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
    let companions = files
        .iter()
        .filter(|file| is_named(&uncompressed(file), OGLE_CURVE))
        .map(|file| file.with_file_name(OGLE_PARAMETERS));
    let is_new =
        |file: &PathBuf| file.is_file() && fs::canonicalize(file).is_ok_and(|file| !seen.contains(&file));
    let companions: Vec<PathBuf> = companions.filter(is_new).collect();
    Ok([files, companions].concat())
}

fn in_folder(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>, ReadError> {
    // RTModel keeps the photometry in Data, and its own results beside that.
    let data = folder.join("Data");
    let folder = if data.is_dir() { &data } else { folder };
    sifted(folder, listing(folder).map_err(ReadError::new)?, notes)
}

/// All that a folder holds, in order of name.
pub(crate) fn listing(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Those of the files of a folder or an archive that may be photometry.
pub(super) fn sifted(
    folder: &Path,
    mut paths: Vec<PathBuf>,
    notes: &mut Vec<String>,
) -> Result<Vec<PathBuf>, ReadError> {
    paths.retain(|path| !name_of(path).starts_with(['.', '~']) && !name_of(path).ends_with('~'));
    let is_wanted = |path: &PathBuf| !path.is_dir() && may_be_photometry(path) && !lists_stars(path, &paths);
    let (files, others): (Vec<_>, Vec<_>) = paths.iter().cloned().partition(is_wanted);
    if files.is_empty() {
        return Err(ReadError::new("the folder holds no photometry files"));
    }
    notes.extend(
        (!others.is_empty()).then(|| format!("{}: passed {}", folder.display(), passed_over(&others))),
    );
    Ok(files)
}
