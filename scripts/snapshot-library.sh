#!/usr/bin/env bash
# Freezes a release's public API and its simulation in tests/library/release_NUMBER.
# Usage: scripts/snapshot-library.sh NUMBER COMMIT
set -euo pipefail
cd "$(dirname "$0")/.."

[[ $# -eq 2 && $1 =~ ^[1-9][0-9]*$ ]] || { echo "Usage: $0 NUMBER COMMIT" >&2 && exit 2; }
folder=tests/library/release_$1
target=$PWD/target/snapshot-library

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# Files are dated now, or cargo would take another release's JSON for this one's.
git archive "$2" | tar -x -m -C "$work"

# Rustdoc's JSON is unstable. The switch makes some dependencies rebuild, hence a target of its own.
# Hidden items count too: the aliases that an earlier release left behind are hidden.
(cd "$work" && RUSTC_BOOTSTRAP=1 cargo rustdoc --locked --lib --target-dir "$target" -- \
  -Z unstable-options --output-format json --document-hidden-items --cap-lints allow)

PYTHONPATH=scripts python3 -m library_snapshot "$target/doc/basalt.json" "$work/tests/simulation" "$work/frozen"
rm -rf "$folder"
mv "$work/frozen" "$folder"
echo "Wrote $folder. A new release needs its module in tests/library/main.rs, and its checksum in frozen.rs."
