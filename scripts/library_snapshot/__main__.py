"""Run by scripts/snapshot-library.sh."""

import argparse
from pathlib import Path

from .library import Library
from .output import write_release
from .snapshot import Snapshot

parser = argparse.ArgumentParser(prog="library_snapshot")
parser.add_argument("rustdoc_json", type=Path)
parser.add_argument("simulation", type=Path, help="the folder of the release's simulation")
parser.add_argument("folder", type=Path, help="the folder to write")
arguments = parser.parse_args()
write_release(Snapshot(Library(arguments.rustdoc_json)), arguments.simulation, arguments.folder)
