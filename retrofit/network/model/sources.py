"""Load a model from a path, a `library:` name, a WNTR model or an EPyT object."""

import functools
import os
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

from retrofit.core import size_limits
from retrofit.core.cache import ResultCache
from retrofit.core.decoding import read_text
from retrofit.core.errors import InputError, suggest
from retrofit.core.findings import Finding
from retrofit.core.time_text import clock
from retrofit.core.units import YEAR
from retrofit.network.inp.repair import parse_inp, repair
from retrofit.network.inp.text import Inp
from retrofit.network.model import interop
from retrofit.network.model.model_warnings import model_warnings
from retrofit.network.model.network import Network
from retrofit.network.model.opening import open_model
from retrofit.network.model.unsafe_values import check_size, check_values
from retrofit.network.toolkit.codes import Time
from retrofit.network.toolkit.library import NO_WNTR, package_folder

LIBRARY = "library:"
LONGEST_S = size_limits.DURATION_YEARS * YEAR
_NETWORK_FOLDERS = (("wntr", "library/networks"), ("epyt", "networks"))
_ONE_DAY_NET3 = ("asce-tf-wdst", "Net3.inp")


@dataclass(frozen=True)
class Model:
    """A model that EPANET accepts. Edit only a copy of its text."""

    inp: Inp
    network: Network
    path: Path | None
    findings: tuple[Finding, ...]

    def edited(self, inp: Inp) -> "Model":
        """Return this model with another text, which is opened in EPANET to describe it."""
        with open_model(inp) as (_, network):
            return replace(self, inp=inp, network=network)


def load_model(
    source: object,
    folder: Path = Path(),
    *,
    duration_s: float | None = None,
    encoding: str | None = None,
    keep_going: bool = False,
    kept: ResultCache | None = None,
) -> Model:
    """Read, repair and check a model. A relative path starts from `folder`.

    The source is always read. If `kept` has a model of the same text, that one is returned.
    """
    kept, options = kept or ResultCache(1), (duration_s, keep_going)
    if not isinstance(source, str | os.PathLike):
        given, findings = _from_object(source)
        key = given.name, given.encoding, given.text, tuple(findings), options
        return kept(key, lambda: _checked(given, None, findings, *options))
    in_library = isinstance(source, str) and source.lower().startswith(LIBRARY)
    name = os.fspath(source)
    path = library_path(name[len(LIBRARY) :].strip()) if in_library else resolve(name, folder)
    contents = *read_text(path, encoding), name if in_library else str(path), encoding

    def load() -> Model:
        inp = parse_inp(*contents)
        if in_library and path.parts[-2:] == _ONE_DAY_NET3:
            _extend_to_a_week(inp)
        return _checked(inp, path, [], *options)

    return kept((contents, options), load)


def _from_object(source: object) -> tuple[Inp, list[Finding]]:
    if interop.comes_from(source, "wntr"):
        return interop.from_wntr(source), []
    if interop.comes_from(source, "epyt"):
        return interop.from_epyt(source)
    raise InputError(
        f"A {type(source).__name__} is not a model. Give the path of an .inp file, a "
        "`library:` name, a WNTR WaterNetworkModel or an EPyT epanet object."
    )


def _checked(
    inp: Inp, path: Path | None, findings: list[Finding], duration_s: float | None, keep_going: bool
) -> Model:
    findings += repair(inp)
    if duration_s is not None:
        inp.set_option("TIMES", "DURATION", clock(round(duration_s)))
    if keep_going:
        inp.set_option("OPTIONS", "UNBALANCED", "CONTINUE 10")
    with open_model(inp) as (project, network):
        check_values(inp)
        check_size(inp, network, project.time(Time.RULE_STEP))
    return Model(inp, network, path, (*findings, *model_warnings(inp, network)))


def library_path(name: str) -> Path:
    """Find a network that WNTR or else EPyT installs, by its file's name."""
    folders = (x / y for package, y in _NETWORK_FOLDERS if (x := package_folder(package)))
    found = _networks_in(*folders)
    if match := found.get(name.casefold().removesuffix(".inp")):
        return match
    hint = suggest(name, (path.stem for path in found.values()), "networks")
    if not package_folder("wntr"):
        raise InputError(f"{LIBRARY}{name}: EPyT installs no such network. {hint} {NO_WNTR}")
    raise InputError(f"{LIBRARY}{name}: neither WNTR nor EPyT installs such a network. {hint}")


@functools.cache
def _networks_in(*folders: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for folder in folders:
        for path in sorted(folder.rglob("*.inp")):
            found.setdefault(path.stem.casefold(), path)
    return found


def _extend_to_a_week(net3: Inp) -> None:
    """Run EPyT's Net3 for a week, as WNTR's does, so that the name gives the same results."""
    net3.set_option("TIMES", "DURATION", "168:00")
    for midnight in range(24, 168, 24):
        on, off = midnight + 1, midnight + 15
        net3.add("CONTROLS", [f"Link 10 OPEN AT TIME {on}", f"Link 10 CLOSED AT TIME {off}"])


def resolve(name: str, folder: Path) -> Path:
    """Turn a path that a study gives into one from the study's folder."""
    # A study written on Windows should run anywhere.
    if "\\" in name and not os.path.exists(folder / name):  # noqa: PTH110 (never raises)
        name = PureWindowsPath(name).as_posix()
    return folder / os.path.expanduser(name)  # noqa: PTH111 (never raises)
