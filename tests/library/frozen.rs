//! A check that failed must not be edited into passing.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

/// Files and folders under `tests/library`, with the checksum that each had at its release.
const FROZEN: [(&str, &str); 2] = [
    ("release_1", "53cc3ebeafa950a8b0982b5f629d2b6fbe151acac66ee152c0a27861c23fb9da"),
    ("by_hand.rs", "2c10ec72027303653276f12f6165d0d699a54a1ec5d6043d878fabd85dabaf41"),
];

fn files_under(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.to_owned()];
    }
    fs::read_dir(path).unwrap().flat_map(|entry| files_under(&entry.unwrap().path())).collect()
}

/// Covers names as well as contents, so that no file is added, moved or removed.
fn checksum(name: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/library");
    let mut files = files_under(&root.join(name));
    files.sort();
    let mut hash = Sha256::new();
    for file in files {
        hash.update(file.strip_prefix(&root).unwrap().to_str().unwrap());
        hash.update(Sha256::digest(fs::read(&file).unwrap()));
    }
    hex::encode(hash.finalize())
}

#[test]
fn what_a_release_froze_is_never_edited() {
    for (name, expected) in FROZEN {
        assert_eq!(
            checksum(name),
            expected,
            "tests/library/{name} has changed. Restore it from git, and keep the library compatible."
        );
    }
}
