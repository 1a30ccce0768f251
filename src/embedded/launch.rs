//! Starts one PostgreSQL process, tied to ours so that it cannot outlive us.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::account::Account;
use super::folder::Folder;
use super::socket::{PORT, SocketDir};
use super::{POLL, cluster};

/// Becomes the program in `$@`, leaving a watcher that reads our pipe. A line dismisses the watcher.
/// The pipe's end without one means that we died, even by `kill -9`: it then asks for a fast, clean
/// shutdown and removes the temporary folder in `$1`. It is forked twice so that it is not a child of
/// PostgreSQL, which takes the death of a child it does not know for a crash.
const TETHER: &str = r#"
exec 3<&0 </dev/null
temporary=$1
shift
( (
  read -r _ <&3 && exit
  kill -INT $$
  tries=60
  while [ -d "$temporary" ] && [ $((tries -= 1)) -gt 0 ]; do sleep 1; rmdir "$temporary"; done
) >/dev/null 2>&1 & )
exec "$@" 3<&-
"#;

/// On the command line, where no configuration file can override them.
const FIXED_SETTINGS: [&str; 5] = [
    "fsync=on",
    "synchronous_commit=on",
    "full_page_writes=on",
    "listen_addresses=",
    "unix_socket_permissions=0700",
];
/// How long a previous server may take to finish shutting down.
const HANDOVER_WAIT: Duration = Duration::from_secs(120);
const HANDOVER_POLL: Duration = Duration::from_millis(50);
const MAX_LOG_BYTES: u64 = 16 << 20;

/// A command that is interrupted when its standard input closes without [`dismiss`].
pub fn tethered(account: &Account, program: &Path, temporary: Option<&Path>) -> Command {
    let mut command = account.command("/bin/sh");
    command
        .args(["-c", TETHER, "basalt-watcher"])
        .arg(temporary.unwrap_or(Path::new("")))
        .arg(program);
    command.stdin(Stdio::piped());
    command
}

/// Call once the program has ended, so that its watcher signals no later owner of its process id.
pub fn dismiss(tether: Option<ChildStdin>) {
    if let Some(mut tether) = tether {
        let _ = tether.write_all(b"\n");
    }
}

/// A server process. Dropping it shuts it down and waits for that.
pub struct Postmaster(Child);

impl Postmaster {
    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        self.0.try_wait().ok().flatten()
    }
}

impl Drop for Postmaster {
    fn drop(&mut self) {
        let tether = self.0.stdin.take();
        if self.exit_status().is_none() {
            let _ = kill(Pid::from_raw(self.0.id().cast_signed()), Signal::SIGINT);
            let _ = self.0.wait();
        }
        dismiss(tether);
    }
}

pub struct Launcher {
    folder: Folder,
    program: PathBuf,
    account: Account,
    socket_dir: PathBuf,
    temporary: Option<PathBuf>,
}

impl Launcher {
    pub fn new(folder: Folder, bin_dir: &Path, account: Account, socket: &SocketDir) -> Launcher {
        let (socket_dir, temporary) =
            (socket.path().to_owned(), socket.temporary().map(Path::to_owned));
        Launcher { folder, program: bin_dir.join("postgres"), account, socket_dir, temporary }
    }

    /// Returns a server that accepts connections. Crash recovery takes as long as it takes, unless
    /// `cancelled` says to give up.
    pub fn launch(&self, cancelled: impl Fn() -> bool) -> Result<Postmaster> {
        let deadline = Instant::now() + HANDOVER_WAIT;
        loop {
            let (log, log_start) = self.open_log()?;
            let mut postmaster = self.spawn(log)?;
            while postmaster.exit_status().is_none() {
                if cluster::running(&self.folder.cluster())
                    .is_some_and(|up| up.pid == postmaster.0.id())
                {
                    return Ok(postmaster);
                }
                if cancelled() {
                    bail!("PostgreSQL was stopped while it started");
                }
                std::thread::sleep(POLL);
            }
            let said = self.read_log(log_start);
            // Only PostgreSQL can tell when its predecessor has gone, so its lock file is never removed.
            let predecessor = said.contains("already exists") || said.contains("is still in use");
            if !predecessor || Instant::now() > deadline {
                bail!(
                    "PostgreSQL did not start. From {}:\n{}",
                    self.folder.log().display(),
                    said.trim()
                );
            }
            std::thread::sleep(HANDOVER_POLL);
        }
    }

    fn spawn(&self, log: File) -> Result<Postmaster> {
        let mut command = tethered(&self.account, &self.program, self.temporary.as_deref());
        command.arg("-D").arg(self.folder.cluster()).arg("-k").arg(&self.socket_dir);
        command.args(["-p", &PORT.to_string()]);
        command.args(FIXED_SETTINGS.iter().flat_map(|setting| ["-c", setting]));
        let child = command.stdout(log.try_clone()?).stderr(log).spawn();
        Ok(Postmaster(child.with_context(|| format!("cannot run {}", self.program.display()))?))
    }

    /// The log, and where this attempt's lines will begin in it.
    fn open_log(&self) -> Result<(File, u64)> {
        let path = self.folder.log();
        if fs::metadata(&path).is_ok_and(|log| log.len() > MAX_LOG_BYTES) {
            let mut older = OsString::from(&path);
            older.push(".old");
            fs::rename(&path, older)?;
        }
        let log = File::options().append(true).create(true).mode(0o600).open(&path);
        let log = log.with_context(|| format!("cannot write {}", path.display()))?;
        let start = log.metadata()?.len();
        Ok((log, start))
    }

    fn read_log(&self, start: u64) -> String {
        let bytes = fs::read(self.folder.log()).unwrap_or_default();
        let new = usize::try_from(start).ok().and_then(|start| bytes.get(start..));
        String::from_utf8_lossy(new.unwrap_or_default()).into_owned()
    }
}
