//! The log, on standard error.

use std::io::{IsTerminal, stderr};

use tracing_subscriber::EnvFilter;

const DEFAULT_FILTER: &str = "info,sqlx=error";
/// Silenced whatever RUST_LOG says: they quote parts of a database URL, and lines of `.pgpass`.
const NEVER: &str = "sqlx_postgres::options::parse=off,sqlx_postgres::options::pgpass=off";

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

pub fn start(format: LogFormat) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|filter| !filter.is_empty());
    let filter = EnvFilter::new(format!("{},{NEVER}", wanted.as_deref().unwrap_or(DEFAULT_FILTER)));
    // Reporting a failure to write the log would panic, when nobody reads standard error any more.
    let log = tracing_subscriber::fmt()
        .log_internal_errors(false)
        .with_env_filter(filter)
        .with_writer(stderr);
    match format {
        LogFormat::Text => {
            log.with_ansi(stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()).init()
        }
        LogFormat::Json => log.json().flatten_event(true).with_span_list(false).init(),
    }
}

/// Says why the command failed, whatever RUST_LOG says.
pub fn fatal(format: LogFormat, error: &anyhow::Error) {
    let mut message = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        // Some errors, sqlx's among them, already end with their cause.
        if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    match format {
        LogFormat::Text => eprintln!("error: {message}"),
        LogFormat::Json => {
            let line = serde_json::json!({"timestamp": chrono::Utc::now(), "level": "ERROR", "message": message});
            eprintln!("{line}");
        }
    }
}
