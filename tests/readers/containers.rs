//! Packed files, and tables that are not plain text.

use std::io::{Cursor, Write};

use caustica::photometry::load_event;
use flate2::Compression;
use serde_json::json;

use crate::support::*;

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut packer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        packer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        packer.write_all(bytes).unwrap();
    }
    packer.finish().unwrap().into_inner()
}

pub fn tarred(name: &str, bytes: &[u8]) -> Vec<u8> {
    let (mut packer, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_ustar());
    header.set_size(bytes.len() as u64);
    packer.append_data(&mut header, name, bytes).unwrap();
    packer.into_inner().unwrap()
}

#[test]
fn what_astropy_and_arrow_write_gives_the_same_points() {
    let files = Vec::from_iter(std::fs::read_dir(data("containers")).unwrap().map(|own| own.unwrap().path()));
    assert_eq!(files.len(), 8);
    for path in files {
        let event = load_event(std::slice::from_ref(&path), &options(json!({})))
            .unwrap_or_else(|error| panic!("{error}"));
        assert_points(&event, &[POINTS[0], POINTS[1], [8002.75, POINTS[0][1], POINTS[0][2]]]);
        assert!(path.extension().unwrap() != "vot" || names(&event) == ["Tölölö"], "{event}");
    }
}

#[test]
fn an_archive_is_read_as_a_folder() {
    let inner = gzipped(&tarred("night/ogle.dat.gz", &gzipped(ROWS.as_bytes())));
    let event = read(zipped(&[("README.txt", b"Notes"), ("all.tar.gz", &inner), ("__MACOSX/._a", b"\0")]));
    assert_points(&event, &POINTS);
    assert_eq!(names(&event), ["ogle"]);
    assert_says(refusal(zipped(&[("xl/workbook.xml", b"")]), json!({})), &["spreadsheet"]);
    assert_says(
        refusal(zipped(&[("a.dat", b"8000 18 0.1\n8001 x 0.1")]), json!({})),
        &["curve.dat/a.dat, line 2"],
    );
}

#[test]
fn limits_hold_after_unpacking() {
    let nested = (0..5).fold(ROWS.as_bytes().to_vec(), |bytes, _| gzipped(&bytes));
    assert_says(refusal(nested, json!({})), &["nested beyond the limit"]);
    assert_says(refusal(gzipped(&vec![b'0'; 1 << 24]).repeat(65), json!({})), &["unpacked", "1 GiB"]);
    let whole = gzipped(ROWS.repeat(50).as_bytes());
    assert_says(refusal(&whole[..whole.len() - 9], json!({})), &["cannot be unpacked"]);
}

#[test]
fn a_votables_time_system_gives_the_origin_and_the_clock() {
    let event = read(
        r#"<VOTABLE><RESOURCE><TIMESYS ID="t" timeorigin="2455197.5" timescale="TCB" refposition="BARYCENTER"/><TABLE>
        <FIELD name="time" ref="t"/><FIELD name="mag"/><FIELD name="err"/><DATA><TABLEDATA>
        <TR><TD>2802.75</TD><TD>17</TD><TD>0.01</TD></TR><TR><TD>2804</TD><TD>19.5</TD><TD>0.1</TD></TR>
        </TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"#,
    );
    assert_points(&event, &POINTS);
    assert_noted(&event, "BJD (TCB)");
}
