//! A season's table of many events, parted into a file for each, so that no fit reads the whole of it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::photometry::{ReadOptions, split_events};
use crate::store::Folder;
use crate::tasks::fingerprint;

const DATA: &str = "data";
const NAMES: &str = "events.json";

/// Each event's name and file. None unless `table` is a Parquet file of several events. The files are made once for
/// each state of the table, and appear all at once.
pub(super) fn parted(
    table: &Path,
    reading: &ReadOptions,
    folder: &Folder,
) -> io::Result<Option<Vec<(String, PathBuf)>>> {
    let about = fs::metadata(table)?;
    let states = folder.path().join(DATA).join(table.file_name().unwrap_or_default());
    let home = states.join(format!("{:016x}", fingerprint(&(about.len(), about.modified()?))));
    // A dataset with no telescope is named for its file.
    let file_name = format!("{}.csv.gz", table.file_stem().unwrap_or_default().to_string_lossy());
    let file = |root: &Path, place: usize| root.join(place.to_string()).join(&file_name);
    if !home.is_dir() {
        let scratch = tempfile::tempdir_in(folder.path())?;
        let append = |place: usize, rows: &[u8]| {
            fs::create_dir_all(scratch.path().join(place.to_string()))?;
            let end = File::options().create(true).append(true).open(file(scratch.path(), place))?;
            let mut packer = GzEncoder::new(end, Compression::fast());
            packer.write_all(rows).and_then(|()| packer.try_finish())
        };
        let names = split_events(table, reading, append).map_err(io::Error::other)?;
        if names.is_empty() {
            return Ok(None);
        }
        fs::write(scratch.path().join(NAMES), serde_json::to_vec(&names)?)?;
        fs::create_dir_all(&states)?;
        // Another shard may have been quicker.
        fs::rename(scratch.path(), &home).or_else(|error| home.is_dir().then_some(()).ok_or(error))?;
        crate::photometry::listing(&states)?
            .iter()
            .filter(|old| **old != home)
            .try_for_each(fs::remove_dir_all)?;
    }
    let names: Vec<String> = serde_json::from_slice(&fs::read(home.join(NAMES))?)?;
    Ok(Some(names.into_iter().enumerate().map(|(place, name)| (name, file(&home, place))).collect()))
}
