//! Who PostgreSQL runs as. It refuses to be root, so root hands it to an unprivileged user.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use nix::unistd::{Uid, User};

/// Tried in order; the first is for an operator who wants an account that nothing else uses.
const USERS: [&str; 3] = ["basalt", "postgres", "nobody"];
/// All that PostgreSQL inherits of our environment, which holds secrets and may hold `PG*` settings.
const INHERITED: [&str; 3] = ["PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"];

pub enum Account {
    Own,
    Other { uid: u32, gid: u32 },
}

impl Account {
    pub fn for_cluster(cluster: &Path) -> Result<Account> {
        if !Uid::effective().is_root() {
            return Ok(Account::Own);
        }
        if let Ok(existing) = fs::metadata(cluster)
            && existing.uid() != 0
        {
            return Ok(Account::Other { uid: existing.uid(), gid: existing.gid() });
        }
        let user = USERS.iter().find_map(|name| User::from_name(name).ok().flatten()).context(
            "PostgreSQL does not run as root, and there is no user to hand it to: run `useradd --system basalt`",
        )?;
        Ok(Account::Other { uid: user.uid.as_raw(), gid: user.gid.as_raw() })
    }

    /// A command of this account, in a process group of its own so that Ctrl-C reaches basalt
    /// alone, which still needs its database to finish the calls it has accepted.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("LC_ALL", "C").current_dir("/").process_group(0);
        command.envs(INHERITED.iter().filter_map(|name| Some((name, std::env::var_os(name)?))));
        if let Account::Other { uid, gid } = *self {
            command.uid(uid).gid(gid);
        }
        command
    }

    /// Asks the system, because modes alone do not tell: there are groups and access lists too.
    pub fn can_enter(&self, folder: &Path) -> bool {
        if let Account::Own = self {
            return true;
        }
        let mut probe = self.command("/bin/sh");
        probe.args(["-c", "cd \"$0\""]).arg(folder).output().is_ok_and(|ran| ran.status.success())
    }

    /// Makes a new folder that only this account can enter.
    pub fn create_private_dir(&self, path: &Path) -> Result<()> {
        let made = DirBuilder::new().mode(0o700).create(path).and_then(|()| match *self {
            Account::Own => Ok(()),
            Account::Other { uid, gid } => chown(path, Some(uid), Some(gid)),
        });
        made.with_context(|| format!("cannot create {}", path.display()))
    }
}
