//! PostgreSQL's own folder: making it, and reading what PostgreSQL writes there.

use std::fs::{self, File, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};

use super::account::Account;
use super::folder::Folder;
use super::{SUPERUSER, launch, memory};

/// Text sorts by its bytes, so no system update can disorder an index; `lower` still knows Unicode.
const CHARACTER_CLASSES: &str = if cfg!(target_os = "macos") { "en_US.UTF-8" } else { "C.UTF-8" };

/// Written once, so an operator can change it. What must not change is on the command line.
const TUNING: &str = "
# basalt: many short writing transactions, on a solid-state disk.
max_connections = 300
include_if_exists = 'memory.conf'
max_wal_size = 4GB
min_wal_size = 256MB
checkpoint_timeout = 15min
random_page_cost = 1.1
jit = off
timezone = 'UTC'
log_timezone = 'UTC'
log_checkpoints = off
# The details of an error quote the row at fault.
log_error_verbosity = terse
";

/// The major version that made the cluster, if there is one.
pub fn major_version(cluster: &Path) -> Result<Option<u32>> {
    let path = cluster.join("PG_VERSION");
    match fs::read_to_string(&path) {
        Ok(text) => {
            Ok(Some(text.trim().parse().with_context(|| format!("{} is damaged", path.display()))?))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error).with_context(|| {
            format!("cannot read {}: run basalt as the data folder's owner", path.display())
        }),
    }
}

/// Builds the cluster under another name first, so that an interrupted start leaves no half of one.
pub fn create_if_missing(folder: &Folder, bin_dir: &Path, account: &Account) -> Result<()> {
    if major_version(&folder.cluster())?.is_some() {
        return Ok(());
    }
    tracing::info!(folder = %folder.path().display(), "creating the database");
    let scratch = folder.scratch();
    account.create_private_dir(&scratch)?;
    let mut initdb = launch::tethered(account, &bin_dir.join("initdb"), None);
    initdb.arg("--pgdata").arg(&scratch).args([
        "--username",
        SUPERUSER,
        "--lc-ctype",
        CHARACTER_CLASSES,
    ]);
    initdb.args([
        "--encoding=UTF8",
        "--locale=C",
        "--data-checksums",
        // A commit waits while a new WAL file is filled with zeros, some 30 ms at the usual 16 MB.
        "--wal-segsize=4",
        "--auth-local=trust",
        "--auth-host=reject",
    ]);
    let mut child =
        initdb.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().context("cannot run initdb")?;
    let tether = child.stdin.take();
    let output = child.wait_with_output()?;
    launch::dismiss(tether);
    ensure!(
        output.status.success(),
        "initdb failed: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );

    let mut settings = File::options().append(true).open(scratch.join("postgresql.conf"))?;
    settings.write_all(TUNING.as_bytes())?;
    settings.sync_all()?;
    fs::rename(&scratch, folder.cluster()).with_context(|| {
        format!("{} is in the way, and is not a database", folder.cluster().display())
    })?;
    Ok(File::open(folder.path())?.sync_all()?)
}

/// Done at each start, because the folder may have moved to a smaller machine.
pub fn fit_to_memory(cluster: &Path) -> Result<()> {
    let path = cluster.join("memory.conf");
    let text = format!(
        "# basalt rewrites this file. Put your own value at the end of postgresql.conf.\n\
         shared_buffers = {}MB\n",
        memory::buffer_megabytes()
    );
    // A new file, so that root follows no link that PostgreSQL's user has left here.
    let _ = fs::remove_file(&path);
    let written = File::create_new(&path).and_then(|mut file| {
        file.set_permissions(Permissions::from_mode(0o644))?;
        file.write_all(text.as_bytes())
    });
    written.with_context(|| format!("cannot write {}", path.display()))
}

pub struct Running {
    pub pid: u32,
    pub socket_dir: PathBuf,
}

/// The server that says it is ready in `postmaster.pid`. One that was killed still says so.
pub fn running(cluster: &Path) -> Option<Running> {
    let bytes = fs::read(cluster.join("postmaster.pid")).ok()?;
    let text = String::from_utf8_lossy(&bytes);
    let [pid, _folder, _started, _port, socket_dir, _address, _memory, status, ..] =
        text.lines().collect::<Vec<_>>()[..]
    else {
        return None;
    };
    (status.trim() == "ready")
        .then_some(Running { pid: pid.parse().ok()?, socket_dir: socket_dir.into() })
}
