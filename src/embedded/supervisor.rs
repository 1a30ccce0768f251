//! Looks after a running PostgreSQL, and starts it again whenever it dies.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;

use super::launch::{Launcher, Postmaster};
use super::write_back::WriteBack;

const CHECK_EVERY: Duration = Duration::from_millis(200);
const RETRY_AFTER: Duration = Duration::from_secs(2);

/// A thread and not a task, so that the server does not depend on the runtime that started it.
/// Dropping it stops the server and waits for that.
pub struct Supervisor {
    running: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Supervisor {
    pub fn start(launcher: Launcher, write_back: WriteBack) -> Result<Supervisor> {
        let postmaster = launcher.launch(|| false)?;
        let (keep_going, stop) = mpsc::channel();
        let thread = thread::Builder::new().name("postgres".into());
        let thread = thread.spawn(move || supervise(&launcher, postmaster, write_back, &stop))?;
        Ok(Supervisor { running: Some((keep_going, thread)) })
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        if let Some((keep_going, thread)) = self.running.take() {
            drop(keep_going);
            let _ = thread.join();
        }
    }
}

fn supervise(
    launcher: &Launcher,
    mut postmaster: Postmaster,
    mut write_back: WriteBack,
    stop: &Receiver<()>,
) {
    let stopped_within = |wait| stop.recv_timeout(wait) != Err(RecvTimeoutError::Timeout);
    while !stopped_within(CHECK_EVERY) {
        write_back.start();
        let Some(status) = postmaster.exit_status() else { continue };
        tracing::error!(%status, "PostgreSQL ended; starting it again");
        drop(postmaster);
        postmaster = loop {
            match launcher.launch(|| stopped_within(Duration::ZERO)) {
                Ok(restarted) => break restarted,
                Err(error) => tracing::error!("{error:#}"),
            }
            if stopped_within(RETRY_AFTER) {
                return;
            }
        };
        tracing::info!("PostgreSQL is back");
    }
}
