"""A running basalt, with ways to call it and to query its database."""

import http.client
import json
import os
import re
import subprocess
import threading
import urllib.parse
from pathlib import Path
from typing import Any

ADMIN_TOKEN = "benchmark-admin-token"
SECRET = "the benchmark's secret, which guards nothing"


class Server:
    """`basalt serve` on `database_url`, or without one on its built-in PostgreSQL."""

    def __init__(self, binary: Path, folder: Path, database_url: str | None) -> None:
        self.binary = binary
        self.folder = folder
        environment = {"BASALT_SECRET": SECRET, **os.environ, "BASALT_ADMIN_TOKEN": ADMIN_TOKEN}
        environment.pop("DATABASE_URL", None)
        command = [str(binary), "serve", "--listen", "127.0.0.1:0", "--data-dir", str(folder)]
        command += ["--database-url", database_url] if database_url else []
        self.process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        self.address = self._await_address()
        self.database_url = database_url or self._built_in_url()
        self._local = threading.local()

    def _await_address(self) -> str:
        for line in self.process.stdout or []:
            if found := re.search(r"listening on http://(\S+)", line):
                return found[1]
        raise RuntimeError("basalt did not start")

    def _built_in_url(self) -> str:
        socket = (self.folder / "postgres/postmaster.pid").read_text().splitlines()[4]
        return f"postgres://basalt@{urllib.parse.quote(socket, safe='')}:5432/basalt?sslmode=disable"

    def request(
        self, method: str, path: str, headers: dict[str, str], body: str | None = None
    ) -> tuple[http.client.HTTPResponse, bytes]:
        """One exchange on this thread's own connection, which an idle spell may have closed."""
        if not hasattr(self._local, "connection"):
            self._local.connection = http.client.HTTPConnection(self.address, timeout=3600)
        connection: http.client.HTTPConnection = self._local.connection
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
        except ConnectionError:
            connection.close()
            connection.request(method, path, body, headers)
            response = connection.getresponse()
        answer = response.read()
        if response.status >= http.HTTPStatus.BAD_REQUEST:
            raise RuntimeError(f"{method} {path} answered {response.status}: {answer!r}")
        return response, answer

    def post(self, key: str, path: str, body: dict[str, Any]) -> dict[str, Any]:
        _, answer = self.request("POST", path, {"Authorization": f"Bearer {key}"}, json.dumps(body))
        fields: dict[str, Any] = json.loads(answer)
        return fields

    def sql(self, text: str) -> list[str]:
        command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", self.database_url]
        done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
        return done.stdout.splitlines()

    def count(self, rows: str) -> int:
        return int(self.sql(f"SELECT count(*) FROM {rows}")[0])

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) / 1024

    def verify(self) -> None:
        subprocess.run([self.binary, "verify", "--database-url", self.database_url], check=True)

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()
