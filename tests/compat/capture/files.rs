//! The files of `tests/fixtures`. Those whose names end in `.gz` are compressed.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde::de::DeserializeOwned;

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn fixture(name: &str) -> PathBuf {
    project().join("tests/fixtures").join(name)
}

fn is_compressed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "gz")
}

pub fn read(path: &Path) -> String {
    let text = File::open(path).and_then(|file| match is_compressed(path) {
        true => io::read_to_string(GzDecoder::new(file)),
        false => io::read_to_string(file),
    });
    let text = text.unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    assert!(!text.is_empty(), "{} is empty, and would guard nothing", path.display());
    text
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> T {
    serde_json::from_str(&read(path)).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

pub fn write(path: &Path, text: &str) {
    if !is_compressed(path) {
        return fs::write(path, text).unwrap();
    }
    let mut file = GzEncoder::new(File::create(path).unwrap(), Compression::best());
    file.write_all(text.as_bytes()).unwrap();
    file.finish().unwrap();
}

pub fn write_lines(path: &Path, lines: impl IntoIterator<Item = String>) {
    write(path, &String::from_iter(lines.into_iter().map(|line| line + "\n")));
}
