//! A database keeps the checksum of each migration that it ran, and refuses a build with another.

use std::fs;

use sha2::{Digest, Sha384};

use crate::RELEASE_1;
use crate::capture::files;

#[test]
fn release_1s_migrations_are_never_edited() {
    let frozen = files::read(&files::fixture(RELEASE_1).join("migrations.sha384"));
    for line in frozen.lines() {
        let (checksum, name) = line.split_once("  ").expect("a checksum and a name");
        let text = fs::read(files::project().join("migrations").join(name));
        let text =
            text.unwrap_or_else(|error| panic!("{name} was released, and must stay: {error}"));
        assert!(
            hex::encode(Sha384::digest(text)) == checksum,
            "{name} was released: put it back, and make the change in a new migration"
        );
    }
}
