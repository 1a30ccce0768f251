//! The localstripe process.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use crate::support::{ChildGuard, PATIENCE};

/// Its own command would listen on every address, and keep its state in one fixed file.
const ON_LOOPBACK: &str = "
import socket
from aiohttp import web
from localstripe import resources, server
resources.Store.dump_to_disk = lambda store: None
listener = socket.create_server(('127.0.0.1', 0), backlog=512)
print(listener.getsockname()[1], flush=True)
web.run_app(server.app, sock=listener, print=None, backlog=512)
";

const INSTALL: &str = "localstripe does not start; install Python 3, then run in tests/py: \
                       python3 -m venv .venv && .venv/bin/pip install -r requirements.txt";

/// Where it listens, once it has been started.
pub fn url() -> &'static str {
    static RUNNING: LazyLock<(String, Child, ChildGuard)> = LazyLock::new(|| {
        let python = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/py/.venv/bin/python");
        let mut command = Command::new(python);
        command.args(["-W", "ignore", "-c", ON_LOOPBACK]).stdin(Stdio::null());
        let mut child = command.stdout(Stdio::piped()).spawn().expect(INSTALL);
        let guard = ChildGuard::on(child.id());
        let mut port = String::new();
        BufReader::new(child.stdout.as_mut().expect("a pipe")).read_line(&mut port).expect(INSTALL);
        let port: u16 = port.trim().parse().expect(INSTALL);
        (format!("http://127.0.0.1:{port}"), child, guard)
    });
    &RUNNING.0
}

/// It keeps no connections, which would belong to one test's runtime.
pub fn http() -> &'static reqwest::Client {
    static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(|| {
        let builder = reqwest::Client::builder().no_proxy().tls_certs_only([]);
        builder.pool_max_idle_per_host(0).timeout(PATIENCE).build().expect("an HTTP client")
    });
    &CLIENT
}
