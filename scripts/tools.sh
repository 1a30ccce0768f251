# shellcheck shell=bash
# Installs what the test and lint scripts need and lack. They source it, from the project's root.

# Debian keeps servers there, off an ordinary user's PATH.
PATH=$PATH:/usr/sbin

missing_packages=()

# need COMMAND PACKAGE: notes the Debian package for install_missing, if the command is absent.
need() {
  command -v "$1" >/dev/null || missing_packages+=("$2")
}

need_python() {
  python3 -c 'import ensurepip, venv' 2>/dev/null || missing_packages+=(python3-venv)
}

install_missing() {
  ((${#missing_packages[@]} > 0)) || return 0
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  echo "Installing ${missing_packages[*]}" >&2
  if ! { command -v apt-get >/dev/null && "${as_root[@]}" apt-get update -qq &&
    "${as_root[@]}" apt-get install -qq --no-install-recommends "${missing_packages[@]}"; }; then
    echo "Install these, and run this again (the names are Debian's): ${missing_packages[*]}" >&2
    exit 1
  fi
  missing_packages=()
}

# npm_packages FOLDER: installs its lock file's packages, unless that is what is there.
npm_packages() {
  local installed=$1/node_modules/.installed
  cmp -s "$1/package-lock.json" "$installed" && return
  node -e 'process.exit(parseInt(process.versions.node) >= 20 ? 0 : 1)' ||
    { echo "Install Node.js 20 or later, and run this again." >&2 && exit 1; }
  (cd "$1" && npm ci --ignore-scripts --no-audit --no-fund)
  cp "$1/package-lock.json" "$installed"
}

# python_packages FOLDER: installs its requirements.txt into FOLDER/.venv, unless that is what is there.
python_packages() {
  local installed=$1/.venv/.installed
  cmp -s "$1/requirements.txt" "$installed" && return
  python3 -m venv --clear "$1/.venv"
  "$1/.venv/bin/pip" install --quiet --disable-pip-version-check -r "$1/requirements.txt"
  cp "$1/requirements.txt" "$installed"
}
