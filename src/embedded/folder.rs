//! The data folder: where things are in it, and the lock that gives it one owner at a time.

use std::fs::{self, DirBuilder, File, Permissions, TryLockError};
use std::io::Write;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::account::Account;

pub const CLUSTER: &str = "postgres";
const LOCK: &str = "lock";
const SCRATCH_PREFIX: &str = ".unfinished-";

/// Makes the data folder if it is missing, for its owner alone.
pub fn create(path: &Path) -> Result<()> {
    let parents = path.parent().map_or(Ok(()), fs::create_dir_all);
    parents.and_then(|()| DirBuilder::new().recursive(true).mode(0o700).create(path)).with_context(
        || {
            format!(
                "cannot create the data folder {}; choose another with --data-dir",
                path.display()
            )
        },
    )
}

pub struct Folder(PathBuf);

/// The system releases it when its holder ends, so it never goes stale.
pub struct Lock {
    _file: File,
}

impl Folder {
    pub fn create(path: &Path) -> Result<Folder> {
        create(path)?;
        Ok(Folder(path.canonicalize()?))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn cluster(&self) -> PathBuf {
        self.0.join(CLUSTER)
    }

    pub fn log(&self) -> PathBuf {
        self.0.join("postgres.log")
    }

    pub fn downloaded(&self) -> PathBuf {
        self.0.join("postgres-binaries")
    }

    /// A fresh name to build something under, so that it can appear whole through a rename.
    pub fn scratch(&self) -> PathBuf {
        self.0.join(format!("{SCRATCH_PREFIX}{:016x}", rand::random::<u64>()))
    }

    pub fn try_lock(&self) -> Result<Option<Lock>> {
        let path = self.0.join(LOCK);
        let opened =
            File::options().write(true).create(true).truncate(false).mode(0o600).open(&path);
        let mut file = opened.with_context(|| {
            format!("cannot open {}: run basalt as the data folder's owner", path.display())
        })?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => {
                return Err(error).with_context(|| format!("cannot lock {}", path.display()));
            }
        }
        file.set_len(0)?;
        writeln!(file, "{}", std::process::id())?;
        self.remove_scratch();
        Ok(Some(Lock { _file: file }))
    }

    /// The process that last took the lock.
    pub fn holder(&self) -> Option<u32> {
        fs::read_to_string(self.0.join(LOCK)).ok()?.trim().parse().ok()
    }

    /// Lets PostgreSQL's account pass through the folder, without listing it. The folders above
    /// are not ours to open, and neither is one that also holds somebody else's files.
    pub fn admit(&self, account: &Account) -> Result<()> {
        if account.can_enter(&self.0) {
            return Ok(());
        }
        if self.names().all(|name| is_ours(&name)) {
            let mode = fs::metadata(&self.0)?.permissions().mode();
            fs::set_permissions(&self.0, Permissions::from_mode(mode | 0o011))?;
        }
        if let Some(closed) = self.0.ancestors().filter(|folder| !account.can_enter(folder)).last()
        {
            bail!(
                "PostgreSQL does not run as root, and its user cannot enter {0}: choose a --data-dir \
                 elsewhere, such as /var/lib/basalt, or run `chmod o+x {0}`",
                closed.display()
            );
        }
        Ok(())
    }

    /// Clears what an interrupted start left. What cannot go yet goes next time.
    fn remove_scratch(&self) {
        for name in self.names().filter(|name| name.starts_with(SCRATCH_PREFIX)) {
            let _ = fs::remove_dir_all(self.0.join(name));
        }
    }

    fn names(&self) -> impl Iterator<Item = String> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned())
    }
}

fn is_ours(name: &str) -> bool {
    [LOCK, "secret", "admin-token", "lost+found"].contains(&name)
        || name.starts_with(CLUSTER)
        || name.starts_with(SCRATCH_PREFIX)
}
