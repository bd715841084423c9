//! A folder of `src` imports only from those before it, as docs/architecture.md lists them.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

#[test]
fn folders_import_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let page = page.split("\n## ").find(|section| section.starts_with("Folders")).unwrap();
    let layers: Vec<&str> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    let declared = fs::read_to_string(root.join("src/lib.rs")).unwrap().matches("mod ").count();
    assert_eq!(layers.len() + 1, declared, "every module but `testing` has a row");
    for (place, layer) in layers.iter().enumerate() {
        for file in sources(&root.join("src").join(layer)) {
            let Ok(text) = fs::read_to_string(&file) else { continue };
            let is_test = file.to_string_lossy().contains("tests");
            let later = layers[place + 1..].iter().find(|other| text.contains(&format!("crate::{other}::")));
            assert!(is_test || later.is_none(), "{} imports {later:?}", file.display());
        }
    }
}
