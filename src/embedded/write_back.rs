//! Has the kernel write the ends of growing tables a little at a time.
//!
//! PostgreSQL paces the writing of its own buffers, but not of the empty pages by which it extends a
//! file. Left alone, the kernel saves those up and writes them all at once, and every commit then
//! waits behind them. Nothing here is needed for durability, so errors are ignored.

use std::collections::HashMap;
use std::fs::{self, DirEntry};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Files with lower numbers are PostgreSQL's catalogs, which are many and hardly grow.
const FIRST_TABLE: u32 = 16_384;

pub struct WriteBack {
    databases: PathBuf,
    lengths: HashMap<PathBuf, u64>,
}

impl WriteBack {
    pub fn new(cluster: &Path) -> Self {
        let databases = cluster.join("base");
        Self { lengths: lengths(&databases), databases }
    }

    /// Starts writing what has been added since the last call, and does not wait for it.
    pub fn start(&mut self) {
        for (path, added) in self.growth() {
            start_writing(&path, added);
        }
    }

    fn growth(&mut self) -> Vec<(PathBuf, Range<u64>)> {
        let before = std::mem::replace(&mut self.lengths, lengths(&self.databases));
        let grown = |(path, &length): (&PathBuf, &u64)| {
            let old = before.get(path).copied().unwrap_or(0);
            (length > old).then(|| (path.clone(), old..length))
        };
        self.lengths.iter().filter_map(grown).collect()
    }
}

fn lengths(databases: &Path) -> HashMap<PathBuf, u64> {
    let list = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
    let length = |file: DirEntry| {
        Some((file.path(), file.metadata().ok().filter(fs::Metadata::is_file)?.len()))
    };
    let files = list(databases).flat_map(|database| list(&database.path()));
    files.filter(holds_rows).filter_map(length).collect()
}

/// A table or an index is `16400`, and then `16400.1` for its second gigabyte.
fn holds_rows(file: &DirEntry) -> bool {
    let name = file.file_name();
    let number = name.to_str().and_then(|name| name.split('.').next()?.parse::<u32>().ok());
    number.is_some_and(|number| number >= FIRST_TABLE)
}

/// Never `fsync` here: Linux reports a failed write once, and PostgreSQL must be the one to hear.
/// This advice may also drop the new pages from the kernel's cache, but PostgreSQL has them in its own.
#[cfg(target_os = "linux")]
fn start_writing(path: &Path, added: Range<u64>) {
    use nix::fcntl::{PosixFadviseAdvice::POSIX_FADV_DONTNEED, posix_fadvise};

    let (start, length) = (added.start.try_into(), (added.end - added.start).try_into());
    if let (Ok(file), Ok(start), Ok(length)) = (fs::File::open(path), start, length) {
        let _ = posix_fadvise(&file, start, length, POSIX_FADV_DONTNEED);
    }
}

#[cfg(not(target_os = "linux"))]
fn start_writing(_path: &Path, _added: Range<u64>) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_was_added_to_tables_and_indexes_is_written() {
        let cluster = tempfile::tempdir().unwrap();
        let database = cluster.path().join("base/16384");
        fs::create_dir_all(&database).unwrap();
        let resize = |files: &[(&str, usize)]| {
            for (name, length) in files {
                fs::write(database.join(name), vec![0; *length]).unwrap();
            }
        };
        resize(&[("16400", 10), ("16401", 10), ("16402", 10), ("16403", 10), ("1259", 10)]);
        let mut write_back = WriteBack::new(cluster.path());

        resize(&[("16400", 30), ("16400.1", 5), ("16401", 4), ("1259", 20), ("PG_VERSION", 3)]);
        fs::remove_file(database.join("16402")).unwrap();
        let mut growth = write_back.growth();
        growth.sort_by_key(|(path, _)| path.clone());
        assert_eq!(growth, [(database.join("16400"), 10..30), (database.join("16400.1"), 0..5)]);

        resize(&[("16401", 6)]);
        assert_eq!(write_back.growth(), [(database.join("16401"), 4..6)]);
    }
}
