//! Each script in failing/ fails with the message stored beside it.

use crate::support::{assert_current, binary, finish, in_project};

#[test]
fn failing_scripts_give_their_stored_messages() {
    let folder = in_project("tests/script/failing");
    let files = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let scripts: Vec<_> = files.filter(|path| path.extension().is_some_and(|it| it == "rhai")).collect();
    assert!(!scripts.is_empty());
    for script in scripts {
        let ran = finish(binary(&folder, &["run", script.file_name().unwrap().to_str().unwrap()]), "");
        assert_eq!(ran.status, Some(1), "{}", script.display());
        assert_current(&script.with_extension("txt"), &ran.err);
    }
}
