"""Telling the user why the first run is slow."""

import sys
from pathlib import Path
from typing import Any

from nlnr.cli.terminal import note
from nlnr.stats.compiled import dot


def announce_compiling() -> None:
    kernel: Any = dot
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    if not any(Path(kernel.stats.cache_path).glob(f"*.{python}*.nbi")):
        note("This first run also compiles the numerical kernels, which takes about half a minute.")
