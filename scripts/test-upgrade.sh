#!/usr/bin/env bash
# Tests an upgrade from release 1, which it builds from git history. Arguments go to `cargo test`.
# BASALT_RELEASE_1_BINARY may name a binary of release 1 that is already built.
set -euo pipefail

release_1=01bed2094ba43dc4ac0dd947944f786a9cc3496e

# The sources and the build are kept, so only the first run compiles.
build_release_1() {
  local folder=$1
  if [[ ! -d $folder/source ]]; then
    if ! git cat-file -e "$release_1^{commit}" 2>/dev/null; then
      echo "This copy lacks release 1, commit $release_1. In a shallow clone, run" \
        "'git fetch --unshallow'. Or name release 1's binary in BASALT_RELEASE_1_BINARY." >&2
      exit 1
    fi
    # It takes its name only when it is whole.
    rm -rf "$folder/partial"
    mkdir -p "$folder/partial"
    git archive "$release_1" | tar -x -C "$folder/partial"
    mv "$folder/partial" "$folder/source"
  fi
  cargo build --locked --manifest-path "$folder/source/Cargo.toml" --target-dir "$folder/target"
}

binary=${BASALT_RELEASE_1_BINARY:+$(realpath "$BASALT_RELEASE_1_BINARY")}
cd "$(dirname "$0")/.."
if [[ -z $binary ]]; then
  build_release_1 target/release-1
  binary=$PWD/target/release-1/target/debug/basalt
fi

BASALT_RELEASE_1_BINARY=$binary exec scripts/test.sh --test upgrade "$@"
