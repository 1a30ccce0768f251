#!/usr/bin/env bash
# Installs what the tests need and lack, and runs them all. Arguments go to `cargo test`.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/tools.sh
source scripts/tools.sh

need curl curl
need haproxy haproxy
need jq jq
need npm npm
need openssl openssl
need pgbouncer pgbouncer
need_python
command -v google-chrome >/dev/null || need chromium chromium
# The tests start their own servers, from installed binaries as well as downloaded ones.
compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || need initdb postgresql
install_missing

npm_packages tests/js
npm_packages sdks/typescript
python_packages sdks/python
[[ ! -e tests/py/requirements.txt ]] || python_packages tests/py

exec cargo test --locked --no-fail-fast "$@"
