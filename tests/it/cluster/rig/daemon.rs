//! The programs that a cluster is made of, and the folders that they run in.

use std::fs::{self, File};
use std::net::{TcpListener, TcpStream};
use std::os::unix::{fs::chown, process::CommandExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};

use crate::support::*;

/// Below the ports that the system hands out, so that it stays free while its server is down.
pub fn free_port() -> u16 {
    static NEXT: LazyLock<AtomicU16> = LazyLock::new(|| rand::random_range(10_000..19_000).into());
    let is_free = |port: &u16| TcpListener::bind(("127.0.0.1", *port)).is_ok();
    std::iter::repeat_with(|| NEXT.fetch_add(1, Relaxed)).find(is_free).unwrap()
}

pub fn loopback(port: u16) -> String {
    format!("127.0.0.1:{port}")
}

/// PostgreSQL and PgBouncer refuse to be root.
fn unprivileged() -> Option<(u32, u32)> {
    let user = || User::from_name("nobody").unwrap().expect("a user named nobody");
    Uid::effective().is_root().then(user).map(|user| (user.uid.as_raw(), user.gid.as_raw()))
}

/// Debian keeps servers off an ordinary user's `PATH`.
fn search_path() -> Vec<PathBuf> {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let postgres = versions.map(|it| it.path().join("bin")).filter(|it| it.join("initdb").exists());
    let own = std::env::var_os("PATH").unwrap_or_default();
    postgres
        .max()
        .into_iter()
        .chain(std::env::split_paths(&own))
        .chain(["/usr/sbin".into()])
        .collect()
}

pub struct Folder(pub PathBuf);

impl Folder {
    pub fn new() -> Self {
        let folder = scratch_dir();
        if let Some((uid, gid)) = unprivileged() {
            chown(&folder, Some(uid), Some(gid)).unwrap();
        }
        Self(folder)
    }

    pub fn path(&self, file: &str) -> String {
        self.0.join(file).to_str().unwrap().to_owned()
    }

    /// Copies a file of `deploy/` here, with these texts replaced.
    pub fn deploy(&self, file: &str, replacements: &[(&str, String)]) {
        let shipped = Path::new(env!("CARGO_MANIFEST_DIR")).join("deploy").join(file);
        let mut text = fs::read_to_string(shipped).unwrap();
        for (old, new) in replacements {
            assert!(text.contains(old), "deploy/{file} has no {old:?}");
            text = text.replace(old, new);
        }
        fs::write(self.path(file), text).unwrap();
    }

    /// A program of this Debian package, run here by the folder's owner.
    pub fn command(&self, program: &str, package: &str) -> Command {
        let path = search_path();
        let found = path.iter().map(|folder| folder.join(program)).find(|it| it.is_file());
        let found = found.unwrap_or_else(|| panic!("no {program}: install the package {package}"));
        let mut command = Command::new(found);
        command.env_clear().env("PATH", std::env::join_paths(path).unwrap()).env("LC_ALL", "C");
        command.current_dir(&self.0).stdin(Stdio::null());
        if let Some((uid, gid)) = unprivileged() {
            command.uid(uid).gid(gid);
        }
        command
    }
}

/// Dropping it ends it, and shows its log if the test has failed.
pub struct Daemon {
    child: Child,
    log: String,
    ending: Signal,
    _leash: ChildGuard,
}

impl Daemon {
    /// Returns once it listens on `port`.
    pub async fn start(command: &mut Command, log: String, port: u16, ending: Signal) -> Self {
        let file = File::options().create(true).append(true).open(&log).unwrap();
        let child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap();
        let mut daemon = Self { _leash: ChildGuard::on(child.id()), child, log, ending };
        eventually("it listens", async || {
            assert!(daemon.child.try_wait().unwrap().is_none(), "{command:?} did not start");
            TcpStream::connect(loopback(port)).is_ok()
        })
        .await;
        daemon
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().try_into().unwrap())
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            let lines: Vec<&str> = log.lines().collect();
            eprintln!("{} ends:\n{}", self.log, lines[lines.len().saturating_sub(20)..].join("\n"));
        }
        if let Ok(None) = self.child.try_wait() {
            let _ = kill(self.pid(), self.ending);
            let _ = self.child.wait();
        }
    }
}
