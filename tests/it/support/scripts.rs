//! Tests written in other languages, for the clients that are published in them.
//!
//! A script finds the server in `BASALT_URL` (no slash at the end), the merchant's key in
//! `BASALT_KEY`, and the operator's token in `BASALT_ADMIN_TOKEN`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{ADMIN_TOKEN, Merchant, run};

fn in_tests(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(path)
}

/// Runs `node --test` on a file named from `tests/js`, and fails with its output.
pub async fn node_test(file: &str, merchant: &Merchant, env: &[(&str, &str)]) {
    let folder = in_tests("js");
    let installed = folder.join("node_modules").exists();
    assert!(installed, "install Node 20 or later, then run `npm ci` in tests/js");
    let mut node = Command::new("node");
    run_script(node.current_dir(folder).args(["--test", file]), merchant, env).await;
}

/// Runs a file named from `tests/py` with that folder's Python, and fails with its output.
pub async fn python_test(file: &str, merchant: &Merchant, env: &[(&str, &str)]) {
    let python = in_tests("py/.venv/bin/python");
    assert!(
        python.exists(),
        "install Python 3, then run in tests/py: \
         python3 -m venv .venv && .venv/bin/pip install -r requirements.txt"
    );
    run_script(Command::new(python).current_dir(in_tests("py")).arg(file), merchant, env).await;
}

async fn run_script(command: &mut Command, merchant: &Merchant, env: &[(&str, &str)]) {
    command
        .stdin(Stdio::null())
        .env("BASALT_URL", merchant.url())
        .env("BASALT_KEY", &merchant.key)
        .env("BASALT_ADMIN_TOKEN", ADMIN_TOKEN)
        .envs(["NO_PROXY", "no_proxy"].map(|name| (name, "127.0.0.1,localhost")))
        .envs(env.iter().copied());
    run(command).await.ok();
}
