#!/usr/bin/env bash
# Checks format, lints and types, installing the checkers that are missing. Their settings are in .ci/.
# Usage: scripts/lint.sh [rust|fuzz|dependencies|shell|docker|python|javascript]...   (default: all)
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=scripts/tools.sh
source scripts/tools.sh

tools=.ci/.venv/bin

# on_files PATTERN... -- COMMAND...: runs the command on the project's matching files, if there are any.
on_files() {
  local patterns=() files=() file
  while [[ $1 != -- ]]; do
    patterns+=("$1")
    shift
  done
  shift
  while IFS= read -r -d '' file; do
    [[ ! -e $file ]] || files+=("$file")
  done < <(git ls-files -z --cached --others --exclude-standard -- "${patterns[@]}")
  ((${#files[@]} == 0)) || "$@" "${files[@]}"
}

lint_rust() {
  cargo fmt --check
  cargo clippy --locked --all-targets --test citus --test upgrade --test freeze -- -D warnings
}

lint_fuzz() {
  (cd .ci/fuzz && cargo fmt --check && cargo clippy --locked --no-default-features -- -D warnings)
}

lint_dependencies() {
  "$tools/cargo-deny" --locked check licenses sources bans
}

lint_shell() {
  on_files '*.sh' .ci/run bench/run -- "$tools/shellcheck" --external-sources
}

lint_docker() {
  on_files '*Dockerfile' -- "$tools/hadolint"
}

lint_python() {
  on_files '*.py' -- "$tools/ruff" check --config .ci/ruff.toml --no-cache
  # sdks/build.sh checks the example there, against the code that it generates.
  on_files '*.py' ':!*tests/*' ':!sdks/*' -- "$tools/mypy" --config-file .ci/mypy.ini
}

lint_javascript() {
  npm_packages .ci
  on_files '*.js' '*.mjs' '*.cjs' '*.jsx' '*.ts' '*.mts' '*.tsx' -- \
    .ci/node_modules/.bin/eslint --config .ci/eslint.config.mjs --max-warnings 0 --no-warn-ignored
  .ci/node_modules/.bin/tsc --project .ci
}

need git git
need npm npm
need_python
install_missing
python_packages .ci
# Outside a checkout no file would be found, and every check would pass.
git rev-parse --git-dir >/dev/null

(($# > 0)) || set -- dependencies shell docker python javascript rust fuzz
for check; do
  echo "Checking $check" >&2
  "lint_$check"
done
