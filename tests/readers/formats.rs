//! Small made-up files in each format, and how they must be read.

use caustica::photometry::Scale;
use serde_json::json;

use crate::support::*;

#[test]
fn layouts_and_punctuation_give_the_same_points() {
    for text in [
        ROWS,
        "2458000.25 17.0 0.01 5.1 600\n2458001.5 19.5 0.1 4.9 710\n",
        "17.0 0.01 8000.25\n19.5 0.1 8001.5\n",
        "# Magnitude Err_Magnitude HJD-2450000 [Seeing]\n17.0\t0.01\t8000.25\n19.5\t0.1\t8001.5\n",
        "E_MAG,hjd,Mag\n0.1,8001.5,19.5\n0.01,8000.25,17.0",
        "\u{feff}time\tmag\terr\r\n8000.25\t17.0\t0.01\r\n\r\n8001.5\t19.5\t0.1\r\n",
        "time mag err\r8000.25 17.0 0.01\r8001.5 19.5 0.1\r",
        "Season 2017;;\n;;\nHJD;mag;err\n8000,25;17,000;0,01\n8001,5;19,500;0,1\n",
        "\"HJD\",\"mag\",\"err\"\n\"8000,25\",\"17,0\",\"0,01\"\n\"8001,5\",\"19,5\",\"0,1\"\n",
        "8.00025D3 17.0 1e-2 # clear\n#8001 18 0.1\n8001.5 19.5 1E-1\n",
        "hjd,mag,err\n8000.25,17.0,0.01\nhjd,mag,err\n8001.5,19.5,0.1\nTotal,36.5,0.11\n",
        "HJD flux flux_err mag mag_err\n8000.25 -90 1 17.0 0.01\n8001.5 0 1 19.5 0.1\n",
        "# HJD flux err : reduced twice\n8000.25 100 0.92103404\n8001.5 10 0.92103404\n",
        "time,value [ADU],err\n8000.25,100,0.92103404\n8001.5,10,0.92103404\n",
        "time,magnification,err\n8000.25,100,0.92103404\n8001.5,10,0.92103404\n",
    ] {
        assert_points(&read(text), &POINTS);
    }
}

#[test]
fn every_way_of_writing_dates_gives_the_same_times() {
    for (header, first, second, time) in [
        ("HJD", "2458000.25", "8001.5", None),
        ("MJD", "57999.75", "58001", None),
        ("time", "57999.75", "58001", None),
        ("MJD-50000", "7999.75", "8001", None),
        ("HJD-2458000", "0.25", "1.5", None),
        ("# All times are HJD - 2400000.\ntime", "58000.25", "58001.5", None),
        ("# Dates in MJD-50000\ntime", "7999.75", "8001", None),
        ("HJD", "58000.25", "58001.5", Some("hjd-2400000")),
        ("time", "-1999.75", "-1998.5", Some("hjd-2460000")),
        ("time", "8000.25", "8001.5", Some("mjd")),
    ] {
        let text = format!("{header} mag err\n{first} 17.0 0.01\n{second} 19.5 0.1\n");
        assert_points(&read_with(text, json!({ "time": time })), &POINTS);
    }
}

#[test]
fn options_settle_the_columns_and_the_scale() {
    let text = "n,when,a,b\n1,8000.25,0.01,17.0\n2,8001.5,0.1,19.5\n";
    for columns in ["2,4,3", "when,b,a", "_,time,err,mag", "time=when,mag=4,err=a"] {
        assert_points(&read_with(text, json!({ "columns": columns })), &POINTS);
    }
    let as_flux = read_with(ROWS, json!({ "scale": "flux" }));
    assert_points(&as_flux, &[[8000.25, 17.0, 0.01], [8001.5, 19.5, 0.1]]);
}

#[test]
fn guesses_are_noted() {
    for words in ["column 1 as the time", "HJD - 2450000", "values as magnitude"] {
        assert_noted(&read(ROWS), words);
    }
}

#[test]
fn difference_flux_is_turned_to_rise_as_the_star_brightens() {
    let rows = "8000.25 -900 20 17.0 0.01\n8001.5 50 30 19.5 0.1\n";
    let named = read_with(format!("HJD flux flux_err mag mag_err\n{rows}"), json!({ "scale": "flux" }));
    for event in [named, read(rows)] {
        assert_points(&event, &[[8000.25, 900.0, 20.0], [8001.5, -50.0, 30.0]]);
        assert_noted(&event, "changed the sign");
    }
}

#[test]
fn bad_rows_are_skipped_and_counted() {
    let bad = "8002 nan 0.1\n8003 18 --\n8004 99.999 0.1\n8005 18 9.999\n8006 18 0\n8007 18 -1\n";
    let event = read(format!("hjd mag err\n{ROWS}{bad}"));
    assert_points(&event, &POINTS);
    assert_noted(&event, "2 rows with NaN or a missing value, the first at line 4");
    assert_noted(&event, "2 rows with a placeholder such as 99.999, the first at line 6");
    assert_noted(&event, "2 rows with an error that is not positive, the first at line 8");
    assert_points(&read(format!("{ROWS}8002 0 0.1\n")), &POINTS);
}

#[test]
fn a_huge_error_is_still_a_measurement() {
    assert_eq!(read(format!("{ROWS}8002 20.4 12.9\n")).n_points(), 3);
}

#[test]
fn telescopes_and_bands_make_datasets() {
    let event = read(
        "Site\tFilter\tHJD\tmag\terr\nLa Silla\tV\t8000\t19\t0.1\nLa\u{a0}Silla\tV\t8001\t19\t0.1\n\
         La Silla\tI\t8002\t18\t0.1\n1 m, 2 nd, 3 rd\tR\t8003\t18\t0.1\n",
    );
    assert_eq!(names(&event), ["1 m, 2 nd, 3 rd", "La Silla I", "La Silla V"]);
    assert_eq!((event.datasets[2].points.len(), event.datasets[2].band.as_deref()), (2, Some("V")));
}

#[test]
fn encodings_keep_names_whole() {
    let table = |site: &str| format!("site,hjd,mag,err\n{site},8000.25,17,0.01\n{site},8001.5,19.5,0.1\n");
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let bytes = |text: String| text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
        assert_eq!(names(&read(bytes(format!("\u{feff}{}", table("Tölölö"))))), ["Tölölö"]);
        assert_says(refusal(bytes(table("Tölölö")), json!({})), &["--encoding", "utf-16le"]);
    }
    let western = encoding_rs::WINDOWS_1252.encode(&table("Tölölö")).0.into_owned();
    assert_says(refusal(western, json!({})), &["line 2", "not valid UTF-8", "--encoding"]);
    let cyrillic = encoding_rs::WINDOWS_1251.encode(&table("Крым")).0.into_owned();
    assert_eq!(names(&read_with(cyrillic, json!({ "encoding": "windows-1251" }))), ["Крым"]);
    let damaged = read([table("Крым").as_bytes(), b"# \xff\n"].concat());
    assert_eq!(names(&damaged), ["Крым"]);
}

#[test]
fn an_archive_table_gives_name_position_and_band() {
    let event = read(
        r#"\STAR_ID = "Made-up 1"
\RA = "18h00m00s"
\DEC = "-30d30m00s"
\TIME_SERIES_DATA_FILTER = "I (Cousins)"
|   JD | RELATIVE_MAGNITUDE | MAGNITUDE_UNCERTAINTY | RELATIVE_FLUX | FLUX_UNCERTAINTY |
| real | real | real | real | real |
 2458000.25 17.0 0.01
 2458001.50 19.5 0.1
"#,
    );
    assert_points(&event, &POINTS);
    assert_eq!((event.name.as_str(), event.datasets[0].band.as_deref()), ("Made-up 1", Some("I")));
    assert_eq!(event.coordinates.map(|at| (at.ra, at.dec)), Some((270.0, -30.5)));
}

#[test]
fn a_journal_table_is_cut_at_its_stated_bytes() {
    let event = read(
        "Title: Made up
Byte-by-byte Description of file: t1.txt
------------------------------------
   Bytes Format Units Label Explanations
------------------------------------
   1-  4 A4   ---  Obs   Observatory
   5-  8 F4.2 d    HJD   Date; HJD - 2458000
   9- 12 F4.1 mag  mag   Magnitude
  14- 17 F4.2 mag  e_mag Uncertainty
------------------------------------
Note (1): nothing.
------------------------------------
Mt A0.2517.0 0.01
Mt B1.5019.5 0.10
",
    );
    assert_points(&event, &POINTS);
    assert_eq!(names(&event), ["Mt A", "Mt B"]);
}

#[test]
fn a_folder_mixes_scales_and_dates() {
    let event = read_folder(&[
        ("a.dat", ROWS),
        ("a.csv", "mjd,flux,err\n58002,-40,5\n"),
        ("README.md", "Notes"),
        (".hidden", "?"),
    ]);
    assert_eq!((event.name.as_str(), names(&event)), ("ob990001", vec!["a", "a-2"]));
    assert_points(&event, &[[8002.5, -40.0, 5.0], POINTS[0], POINTS[1]]);
    assert_eq!([event.datasets[0].scale, event.datasets[1].scale], [Scale::Flux, Scale::Magnitude]);
    assert_noted(&event, "passed over README.md");
}

#[test]
fn rtmodel_and_ogle_folders_give_the_position() {
    let rtmodel = read_folder(&[
        ("Data/OGLE.dat", "# Mag err HJD-2450000\n17.0 0.01 8000.25\n19.5 0.1 8001.5\n"),
        ("Data/event.coordinates", "18:00:00 -30:30:00\n"),
        ("Nature.txt", "results"),
    ]);
    let parameters = "OGLE-1999-BLG-0001\n\nRA(J2000.0)  18:00:00.00\nDec(J2000.0)  -30:30:00.0\n";
    let ogle = read_folder(&[("phot.dat", ROWS), ("params.dat", parameters)]);
    assert_eq!(ogle.name, "OGLE-1999-BLG-0001");
    for event in [rtmodel, ogle] {
        assert_points(&event, &POINTS);
        assert_eq!(event.coordinates.map(|at| (at.ra, at.dec)), Some((270.0, -30.5)));
    }
}

#[test]
fn a_dataset_years_from_the_rest_is_pointed_out() {
    let event = read_folder(&[("a.dat", ROWS), ("b.dat", ROWS), ("c.dat", "3000.5 18 0.1\n")]);
    assert_noted(&event, "c lies over a year from every other dataset");
}

#[test]
fn an_export_edited_to_full_dates_is_shortened_again() {
    assert_points(&read(read(ROWS).to_csv().replace(",800", ",245800")), &POINTS);
}

#[test]
fn blank_cells_of_an_ipac_table_keep_the_others_in_their_columns() {
    let event = read(
        "|            HJD| RELATIVE_MAGNITUDE| MAGNITUDE_UNCERTAINTY| RELATIVE_FLUX| FLUX_UNCERTAINTY|
|           real|               real|                  real|          real|             real|
  2455001.250000                                                    12.500             0.500
  2455002.250000                                                    14.500             0.250
",
    );
    assert_points(&event, &[[5001.25, 12.5, 0.5], [5002.25, 14.5, 0.25]]);
}

#[test]
fn a_space_telescopes_faint_star_is_in_magnitudes() {
    let event = read("2458346.5 28.05 0.06\n2458347.5 27.92 0.05\n2458348.5 28.11 0.06\n");
    assert_eq!(event.datasets[0].scale, Scale::Magnitude);
}

#[test]
fn unusual_spellings_of_numbers_and_cells_are_read() {
    for text in [
        "hjd,mag,err\n８０００．２５,１７．０,0.01\n8001.5,19.5,0.1\n",
        "note,hjd,mag,err\n\"thin\ncloud\",8000.25,17.0,0.01\n\"thin\ncloud\",8001.5,19.5,0.1\n",
        "time,mag,err\n2017-09-03T18:00:00,17.0,0.01\n2017-09-05 02:00+02:00,19.5,0.1\n",
    ] {
        assert_points(&read(text), &POINTS);
    }
    assert_points(&read("time,flux,err\n8000.25,40.5-,5\n"), &[[8000.25, -40.5, 5.0]]);
}

#[test]
fn a_telescope_is_one_however_it_is_spelt_but_case_tells_bands_apart() {
    let rows = ["Danish,I", "Danish,I", "DANISH,I", "danish.,I", "Ｄanish,I", "Danish,i"]
        .map(|own| format!("{own},8000,18,0.1\n"));
    let event = read(format!("site,band,hjd,mag,err\n{}", rows.concat()));
    assert_eq!((names(&event), event.datasets[0].points.len()), (vec!["Danish I", "Danish i"], 5));
    assert_noted(&event, "4 spellings of \"Danish\"");
    assert_noted(&event, "took I and i for two bands");
}

#[test]
fn bands_side_by_side_are_a_dataset_each() {
    let event = read("hjd,Imag,e_Imag,Vmag,e_Vmag\n8000.25,17,0.01,,\n8001.5,,,19.5,0.1\n");
    assert_eq!(names(&event), ["curve I", "curve V"]);
    assert_points(&event, &POINTS);
}

#[test]
fn flags_and_limits_drop_rows_unless_they_would_drop_most() {
    let table = |name: &str, [good, bad]: [&str; 2]| {
        format!("hjd,mag,err,{name}\n8000.25,17,0.01,{good}\n8001.5,19.5,0.1,{good}\n8002,12,0.1,{bad}\n")
    };
    for (name, cells) in
        [("flag", ["0", "4"]), ("Quality", ["G", "B"]), ("is_limit", ["False", "True"]), ("good", ["1", "0"])]
    {
        assert_points(&read(table(name, cells)), &POINTS);
        assert_noted(&read(table(name, cells)), &format!("1 row with a flag in \"{name}\""));
        assert_eq!(read_with(table(name, cells), json!({ "keep_flagged": true })).n_points(), 3);
    }
    for (cells, cause) in [(["1", "0"], "would drop most rows"), (["0.93", "0"], "are no flags")] {
        assert_eq!(read(table("quality", cells)).n_points(), 3);
        assert_noted(&read(table("quality", cells)), cause);
    }
    assert_points(&read(format!("{ROWS}8002 >20.1 0.1\n")), &POINTS);
}

#[test]
fn the_files_of_a_folder_read_as_the_folder_does() {
    let folder =
        written(&[("a.dat", ROWS), ("README", "1 8000 18 0.1"), ("paper.tex", "text"), ("plot.png", "?")]);
    let files = Vec::from_iter(std::fs::read_dir(folder.path()).unwrap().map(|own| own.unwrap().path()));
    let event = caustica::photometry::load_event(&files, &options(json!({}))).unwrap();
    assert_points(&event, &POINTS);
    assert_noted(&event, "README");
}

#[test]
fn the_end_of_a_files_name_gives_its_band() {
    for (name, band) in [
        ("chile_V.dat", Some("V")),
        ("site_I.dat", Some("I")),
        ("KMTA12_I.pysis", Some("I")),
        ("site_2.dat", None),
        ("W149.txt", Some("W149")),
        ("Z087.txt", Some("Z087")),
        ("B.dat", None),
    ] {
        let folder = written(&[(name, ROWS)]);
        let event = caustica::photometry::load_event(&[folder.path().into()], &Default::default()).unwrap();
        assert_eq!(event.datasets[0].band.as_deref(), band, "{name}");
    }
}
