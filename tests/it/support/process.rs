//! Child processes and temporary folders that end with the test run.
//!
//! Statics are never dropped and a killed test process runs no code, so the cleaning is left to
//! small shells that wait for a pipe from this process to close.

use std::fs;
use std::io::Write;
use std::os::unix::{fs::PermissionsExt, process::CommandExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use super::{PATIENCE, unique};

/// Waits a bounded time for PostgreSQL to shut down before its files go.
const REMOVE_FOLDER: &str = r#"
read -r _
for _ in $(seq 300); do
  [ -n "$(find "$1" -name postmaster.pid)" ] || break
  sleep 0.1
done
rm -rf "$1" || { sleep 1; rm -rf "$1"; }"#;

fn watcher(script: &str, argument: &str) -> Child {
    Command::new("sh")
        .args(["-c", script, "sh", argument])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .process_group(0) // so that it survives a Ctrl-C
        .spawn()
        .expect("sh starts")
}

/// A new empty folder that an unprivileged user can reach.
pub fn scratch_dir() -> PathBuf {
    static ROOT: LazyLock<(PathBuf, Child)> = LazyLock::new(|| {
        let root = reachable_dir(std::env::temp_dir().join(unique("basalt-tests")));
        let watcher = watcher(REMOVE_FOLDER, &root.to_string_lossy());
        (root, watcher)
    });
    reachable_dir(ROOT.0.join(unique("dir")))
}

fn reachable_dir(path: PathBuf) -> PathBuf {
    fs::create_dir(&path).expect("a temporary folder");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).expect("its permissions");
    path
}

/// Kills a process if the tests end while this is held. Dropping it lets the process go.
pub struct ChildGuard(Child);

impl ChildGuard {
    pub fn on(pid: u32) -> Self {
        Self(watcher(r#"read -r _ || kill -9 "$1""#, &pid.to_string()))
    }
}

impl Drop for ChildGuard {
    fn drop(&mut self) {
        if let Some(mut pipe) = self.0.stdin.take() {
            let _ = pipe.write_all(b"released\n");
        }
        let _ = self.0.wait();
    }
}

/// The `basalt` binary, with none of the settings of whoever runs the tests.
pub fn basalt() -> Command {
    basalt_at(this_build())
}

pub fn this_build() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_basalt"))
}

/// As [`basalt`], for the binary of any release.
pub fn basalt_at(binary: &Path) -> Command {
    let mut command = Command::new(binary);
    for (name, _) in std::env::vars_os() {
        if name == "DATABASE_URL" || name.to_string_lossy().starts_with("BASALT_") {
            command.env_remove(name);
        }
    }
    command.stdin(Stdio::null());
    command
}

#[derive(Debug)]
pub struct Finished {
    /// `None` after a signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn output(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    /// Asserts exit code 0, and gives the standard output.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "the command failed:\n{}", self.output());
        self.stdout
    }
}

/// Runs a command to its end.
pub async fn run(command: &mut Command) -> Finished {
    let program = command.get_program().to_string_lossy().into_owned();
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let child = child.unwrap_or_else(|e| panic!("cannot run {program}; is it installed? {e}"));
    let pid = child.id();
    let _leash = ChildGuard::on(pid);
    let waiting = tokio::task::spawn_blocking(|| child.wait_with_output());
    let Ok(output) = tokio::time::timeout(PATIENCE * 5, waiting).await else {
        signal(pid, nix::sys::signal::SIGKILL);
        panic!("{program} did not finish");
    };
    let output = output.expect("the waiting thread").expect("the command's output");
    Finished {
        code: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

pub(super) fn signal(pid: u32, signal: nix::sys::signal::Signal) {
    let pid = nix::unistd::Pid::from_raw(pid.try_into().expect("a process id"));
    nix::sys::signal::kill(pid, signal).expect("the signal is sent");
}
