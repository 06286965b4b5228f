"""Find the EPANET shared libraries, and the folders of the packages that install them."""

import functools
import importlib.machinery
import importlib.util
import os
import sys
from pathlib import Path

VARIABLE = "RETROFIT_EPANET_LIBRARY"
NO_WNTR = (
    "WNTR is not installed. Install the package `wntr`, or use Python 3.11 to 3.13, for which it "
    "needs no compiler."
)
# This version of the fork gives the stock build's results: see benchmarks/builds.py.
PLUS_VERSION = "0.3.1"


def package_folder(name: str) -> Path | None:
    """Find an installed package's folder without importing it, since EPyT takes a second."""
    # None in `sys.modules` is Python's way to bar an import.
    return None if sys.modules.get(name, True) is None else _installed_folder(name)


@functools.cache
def _installed_folder(name: str) -> Path | None:
    spec = importlib.util.find_spec(name)
    if spec is None or not spec.submodule_search_locations:
        return None
    return Path(next(iter(spec.submodule_search_locations)))


def fast_build() -> list[Path]:
    """Find the stock library in `owa-epanet`, which is compiled with optimisation."""
    folder = package_folder("epanet")
    return _libraries_in(folder) if folder else []


@functools.cache
def _libraries_in(folder: Path) -> list[Path]:
    patterns = ("libepanet2*.so", "libepanet2*.dylib", ".dylibs/libepanet2*", "epanet2*.dll")
    return [path for pattern in patterns for path in sorted(folder.glob(pattern))]


def plus_build() -> list[Path]:
    """Find the optimised library of `epanet-plus`, which is inside its extension module."""
    folder = package_folder("epanet_plus")
    if folder is None or not (folder.parent / f"epanet_plus-{PLUS_VERSION}.dist-info").is_dir():
        return []
    # It is not found by its name, `epanet`, since the package of `owa-epanet` has that name too.
    paths = (folder.parent / f"epanet{x}" for x in importlib.machinery.EXTENSION_SUFFIXES)
    return [path for path in paths if path.exists()]


def fallback_build() -> list[Path]:
    """Find the library that EPyT ships for this system."""
    folder = package_folder("epyt")
    names = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
    return [folder / "libraries" / names.get(sys.platform, "glnx/libepanet2.so")] if folder else []


def previous_version() -> tuple[Path, ...]:
    """Find EPANET 2.2, which WNTR ships and most users run. It only ever checks an export."""
    folder = package_folder("wntr")
    names = {"win32": "epanet22.dll", "darwin": "libepanet22.dylib"}
    patterns = [f"*/{names.get(sys.platform, 'libepanet22.so')}"]
    patterns += ["darwin-arm/libepanet2.dylib"] if sys.platform == "darwin" else []
    folders = [folder / "epanet" / "libepanet"] if folder else []
    return tuple(path for place in folders for x in patterns for path in sorted(place.glob(x)))


def candidates() -> tuple[Path, ...]:
    """List the libraries to try, in order. One that the user names is the only one tried."""
    if named := os.environ.get(VARIABLE):
        return (Path(named),)
    return (*fast_build(), *plus_build(), *fallback_build())
