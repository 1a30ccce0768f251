#!/usr/bin/env bash
# Generates the TypeScript and the Python SDK, type-checks them with their examples, and packs them into sdks/dist.
# Usage: sdks/build.sh [DOCUMENT]   (default: the project's openapi.json)
set -euo pipefail
document=$(realpath "${1:-$(dirname "$0")/../openapi.json}")
cd "$(dirname "$0")/.."
# shellcheck source=scripts/tools.sh
source scripts/tools.sh

build_typescript() (
  npm_packages sdks/typescript
  cd sdks/typescript
  rm -rf dist
  # Without the last flag, a request's field that has a default would be typed as required.
  node_modules/.bin/openapi-typescript "$document" --output src/schema.ts \
    --root-types --root-types-no-schema-prefix --default-non-nullable=false
  node_modules/.bin/tsc
  npm pack --silent --pack-destination ../dist
)

build_python() (
  python_packages sdks/python
  cd sdks/python
  # The generator formats what it writes with the ruff that it finds.
  PATH=$PWD/.venv/bin:$PATH
  rm -rf basalt_sdk
  # Its warnings list what it has skipped.
  openapi-python-client generate --path "$document" --config generator.yml --meta none \
    --output-path basalt_sdk --fail-on-warning
  touch basalt_sdk/py.typed
  mypy basalt_sdk example.py
  pip wheel --quiet --disable-pip-version-check --no-build-isolation --no-deps --wheel-dir ../dist .
)

need npm npm
need_python
install_missing
rm -rf sdks/dist
mkdir sdks/dist
build_typescript
build_python
echo "Built" sdks/dist/*
