"""The library's public items, as rustdoc describes them, and the path by which a caller names each."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]

FORMAT_VERSION = 57

# Rustdoc gives the path of a definition, which is often private. Most dependencies export an item
# from their root; these are the ones that do not.
FACADES = {
    "axum_core": "axum",
    "futures_core": "futures_util",
    "serde_core": "serde",
    "sqlx_core": "sqlx",
    "sqlx_postgres": "sqlx",
}
EXPORTED_FROM = {
    "axum::Body": "axum::body",
    "axum::FromRequest": "axum::extract",
    "axum::FromRequestParts": "axum::extract",
    "axum::IntoResponse": "axum::response",
    "axum::Next": "axum::middleware",
    "axum::Request": "axum::extract",
    "axum::Response": "axum::response",
    "axum::State": "axum::extract",
    "bytes::Bytes": "axum::body",
    "http::HeaderMap": "axum::http",
    "http::StatusCode": "axum::http",
    "serde::DeserializeOwned": "serde::de",
    "sqlx::Json": "sqlx::types",
    "sqlx::Migrator": "sqlx::migrate",
    "sqlx::PgConnectOptions": "sqlx::postgres",
    "sqlx::PoolConnection": "sqlx::pool",
    "tokio::Notify": "tokio::sync",
    "tokio::OwnedMappedMutexGuard": "tokio::sync",
    "tokio_util::CancellationToken": "tokio_util::sync",
    "tokio_util::TaskTracker": "tokio_util::task",
    "utoipa_axum::OpenApiRouter": "utoipa_axum::router",
}


def tagged(node: Json | str) -> tuple[str, Any]:
    """The variant and the content of one of rustdoc's enums."""
    return (node, None) if isinstance(node, str) else next(iter(node.items()))


class Library:
    def __init__(self, file: Path) -> None:
        self.document: Json = json.loads(file.read_text())
        if (found := self.document["format_version"]) != FORMAT_VERSION:
            raise SystemExit(f"This reads rustdoc's format {FORMAT_VERSION} (Rust 1.95), not {found}.")
        self.modules: dict[str, list[tuple[str, Json]]] = {}
        self.paths: dict[int, list[str]] = {}
        self.unnameable: set[str] = set()
        self._read_module("basalt", self.item(self.document["root"]))

    def item(self, id: int) -> Json:
        item: Json = self.document["index"][str(id)]
        return item

    def impls(self) -> Iterator[Json]:
        """Every impl of this crate, without the copies of blanket impls that rustdoc adds to each type."""
        for item in self.document["index"].values():
            impl = item["inner"].get("impl")
            if impl and item["crate_id"] == 0 and not impl["blanket_impl"] and not impl["is_negative"]:
                yield impl

    def definition(self, id: int) -> str:
        return "::".join(self.document["paths"][str(id)]["path"])

    def path(self, id: int) -> str | None:
        """None for a type that is `pub` in a private module: a caller can hold one, but not name it."""
        defined = self.definition(id)
        if id in self.paths:
            return defined if defined in self.paths[id] else min(self.paths[id])
        crate, *rest = defined.split("::")
        if crate == "basalt":
            self.unnameable.add(defined)
            return None
        if crate in ("alloc", "core", "std"):
            return f"std::{rest[0]}::{rest[-1]}"
        crate = FACADES.get(crate, crate)
        return f"{EXPORTED_FROM.get(f'{crate}::{rest[-1]}', crate)}::{rest[-1]}"

    def _read_module(self, path: str, module: Json) -> None:
        members = self.modules[path] = []
        for item in map(self.item, module["inner"]["module"]["items"]):
            name = item["name"]
            if export := item["inner"].get("use"):
                if export["is_glob"]:
                    raise SystemExit(f"{path} has a glob export, which this cannot follow yet.")
                name, item = export["name"], self.item(export["id"])
            if "module" in item["inner"]:
                self._read_module(f"{path}::{name}", item)
            # utoipa makes a hidden type for each handler, which is renamed whenever the handler is.
            elif not name.startswith("__path_"):
                members.append((name, item))
                self.paths.setdefault(item["id"], []).append(f"{path}::{name}")
        members.sort(key=lambda member: member[0])
