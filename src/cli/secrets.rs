//! The secret and the admin token, as files in the data folder that only its owner can read.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use basalt::embedded::create_data_dir;

use super::args::Common;
use super::database::data_dir;

pub const SECRET: &str = "secret";
pub const ADMIN_TOKEN: &str = "admin-token";
const MIN_ADVISED_LENGTH: usize = 16;

/// The value that was set, or else the data folder's, which is generated the first time.
pub fn given_or_generated(given: Option<&str>, common: &Common, name: &str) -> Result<String> {
    if let Some(value) = given.filter(|value| !value.is_empty()) {
        if value.len() < MIN_ADVISED_LENGTH {
            tracing::warn!(
                "--{name} is short enough to guess; `openssl rand -hex 32` makes a good one"
            );
        }
        return Ok(value.to_owned());
    }
    keep(&data_dir(common)?, name, &hex::encode(rand::random::<[u8; 32]>()))
}

pub fn read(folder: &Path, name: &str) -> Result<Option<String>> {
    let path = folder.join(name);
    let text = match fs::read_to_string(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        text => text.with_context(|| format!("cannot read {}", path.display()))?,
    };
    ensure!(!text.trim().is_empty(), "{} is empty: put its value back", path.display());
    Ok(Some(text.trim().to_owned()))
}

/// Stores `value` unless the folder already has one, and returns the one that it has.
pub fn keep(folder: &Path, name: &str, value: &str) -> Result<String> {
    if let Some(kept) = read(folder, name)? {
        return Ok(kept);
    }
    create_data_dir(folder)?;
    let path = folder.join(name);
    create_whole(&path, value).with_context(|| format!("cannot write {}", path.display()))?;
    read(folder, name)?.with_context(|| format!("{} has vanished", path.display()))
}

/// A link either appears whole or fails, so servers that start together agree on one value. It is
/// on disk before anything is encrypted with it.
fn create_whole(path: &Path, value: &str) -> std::io::Result<()> {
    let partial = path.with_extension(format!("{:016x}", rand::random::<u64>()));
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(&partial)?;
    let linked = writeln!(file, "{value}")
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::hard_link(&partial, path));
    fs::remove_file(&partial)?;
    match linked {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error),
        _ => sync_parent(path),
    }
}

/// Puts a new file's name on disk.
pub fn sync_parent(path: &Path) -> std::io::Result<()> {
    let path = std::path::absolute(path)?;
    File::open(path.parent().unwrap_or(&path))?.sync_all()
}
