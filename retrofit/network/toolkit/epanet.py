"""The one binding to EPANET's C API. Indices are EPANET's, from 1, and units are the model's."""

import contextlib
import ctypes
import functools
import locale
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from ctypes import byref, c_double, c_int, c_long, c_void_p
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from retrofit.core.errors import RetrofitError
from retrofit.network.toolkit import codes, library
from retrofit.network.toolkit.codes import RESET_FLOWS, Count, LinkValue

# EN_open uses strtok, whose state all threads share.
_OPENING = threading.Lock()

Fill = functools.partial[int]


class EpanetError(RetrofitError):
    """A toolkit call failed. `report` holds what EPANET wrote about a refused model."""

    def __init__(self, message: str, report: str = "") -> None:
        super().__init__(message)
        self.report = report


class Control(NamedTuple):
    """A simple control, as the toolkit gives and takes it."""

    kind: int
    link: int
    setting: float
    node: int
    level: float


class Action(NamedTuple):
    """One action of a rule. `part` is "then" or "else"."""

    part: str
    rule: int
    place: int
    link: int
    status: int
    setting: float


@functools.cache
def _load(paths: tuple[Path, ...], needs: str) -> ctypes.CDLL:
    reasons = []
    for path in paths:
        try:
            lib = ctypes.CDLL(str(path))
        except OSError as error:
            reasons.append(f"{path}: {error}")
            continue
        if hasattr(lib, needs):
            return lib
        reasons.append(f"{path}: not EPANET 2.3 or later")
    raise RetrofitError(
        f"No EPANET 2.3 library could be loaded ({'; '.join(reasons) or 'none is installed'}). "
        "Build one from the source of OpenWaterAnalytics/EPANET with `cmake -B build "
        f"-DCMAKE_BUILD_TYPE=Release` and `cmake --build build`. Set {library.VARIABLE} to the "
        "path of its .so, .dylib or .dll file, or unset it to use an installed one."
    )


def version() -> str:
    """Return the version of the EPANET library that solves the networks."""
    code = c_int()
    _load(library.candidates(), "EN_getnodevalues").EN_getversion(byref(code))
    return f"{code.value // 10_000}.{code.value // 100 % 100}.{code.value % 100}"


@contextlib.contextmanager
def decimal_point() -> Iterator[None]:
    """Switch to the C locale, since EPANET would follow a locale's decimal commas."""
    with _OPENING:
        before = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "C")
        try:
            yield
        finally:
            locale.setlocale(locale.LC_NUMERIC, before)


def _temporary_files() -> str:
    """Return the folder for temporary files, by a path that EPANET can open."""
    parent = tempfile.gettempdir()
    if sys.platform == "win32" and not parent.isascii():
        # EPANET takes paths in the system's code page, which may lack a letter of the user's name.
        short = ctypes.create_unicode_buffer(32_768)
        ctypes.windll.kernel32.GetShortPathNameW(parent, short, len(short))
        parent = short.value or parent
    return parent


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Make a temporary folder whose path EPANET can open."""
    # On Windows a virus scanner may still have a file open when the folder is removed.
    return tempfile.TemporaryDirectory(
        prefix="retrofit-", dir=_temporary_files(), ignore_cleanup_errors=True
    )


def _c_path(path: Path | str) -> bytes:
    try:
        return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)
    except UnicodeEncodeError:
        raise RetrofitError(
            f"EPANET cannot open files in {tempfile.gettempdir()}, because of a letter in that "
            "path. Set TMPDIR to a folder whose path has no accents."
        ) from None


class EpanetProject:
    """One model that is open in EPANET.

    It keeps no file, so a process that is killed leaves none behind. A scratch folder or a report
    on disk can also take longer to remove than a small model takes to solve.
    """

    def __init__(self, data: bytes, encoding: str = "utf-8", *, version_22: bool = False) -> None:
        if version_22:
            self._lib = _load(library.previous_version(), "EN_createproject")
        else:
            self._lib = _load(library.candidates(), "EN_getnodevalues")
        self._data, self._encoding = data, encoding
        self._counts: dict[int, int] = {}
        self._handle = c_void_p()
        self._solving = False
        self._double, self._long = c_double(), c_long()
        self._to_double, self._to_long = byref(self._double), byref(self._long)
        self._raise_if_refused(self._open(os.devnull))

    def _open(self, report: Path | str) -> int:
        """Give EPANET the model through a temporary file, and return its code."""
        descriptor, self._file = tempfile.mkstemp(".inp", "retrofit-", _temporary_files())
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(self._data)
            names = _c_path(self._file), _c_path(report)
            with decimal_point():  # Here epanet-plus would leave the process in the user's locale.
                self._lib.EN_createproject(byref(self._handle))
            with decimal_point():
                code: int = self._lib.EN_open(self._handle, *names, b"")
        finally:
            self._remove_file()
        if code <= 100:
            self._call("setreport", b"MESSAGES NO")
        return code

    def _remove_file(self) -> None:
        # Windows refuses while EPANET has the file open, so closing the project tries again.
        with contextlib.suppress(OSError):
            Path(self._file).unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def _release(self) -> None:
        if self._handle:
            self.stop()
            # EN_deleteproject would leave the report of a refused model open and unwritten.
            self._lib.EN_close(self._handle)
            self._lib.EN_deleteproject(self._handle)
            self._handle = c_void_p()
            self._remove_file()

    def _raise_if_refused(self, code: int) -> None:
        if code > 100:
            self._release()
            raise EpanetError(self._message(code), self._report_of_refusal())

    def _report_of_refusal(self) -> str:
        """Have EPANET refuse the model again, and return the report in which it says why."""
        with scratch_folder() as folder:
            if self._open(report := Path(folder, "model.rpt")) <= 100:
                self._solving = self._lib.EN_openH(self._handle) <= 100
            self._release()
            return report.read_text(self._encoding, "replace") if report.exists() else ""

    def _message(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self._lib.EN_geterror(code, text, 255)
        return text.value.decode(errors="replace") or f"Error {code}"

    def _call(self, name: str, *args: Any) -> None:
        self._raise_if_error(getattr(self._lib, "EN_" + name)(self._handle, *args))

    def _get(self, name: str, kinds: tuple[Callable[[], Any], ...], *args: Any) -> list[Any]:
        values = [kind() for kind in kinds]
        self._call(name, *args, *map(byref, values))
        return [value.value for value in values]

    def _int(self, name: str, *args: Any) -> int:
        self._call(name, *args, byref(value := c_int()))
        return value.value

    def _float(self, name: str, *args: int) -> float:
        self._call(name, *args, self._to_double)
        return self._double.value

    def _raise_if_error(self, code: int) -> None:
        if code > 100:
            raise EpanetError(self._message(code))

    def _fill(self, name: str, out: NDArray[np.float64], *args: int) -> Fill:
        # The pointer keeps the array alive.
        target = byref(c_double.from_buffer(out.data)) if out.size else None
        return functools.partial(getattr(self._lib, "EN_" + name), self._handle, *args, target)

    def _each(self, name: str, kind: int, output: Any) -> list[Any]:
        """Read one value of every node or link, through `output`."""
        read, handle, pointer = getattr(self._lib, "EN_" + name), self._handle, byref(output)
        values = []
        for index in range(1, self.count(kind) + 1):
            if code := read(handle, index, pointer):
                self._raise_if_error(code)
            values.append(output.value)
        return values

    def _ids(self, name: str, kind: int) -> tuple[str, ...]:
        ids = self._each(name, kind, ctypes.create_string_buffer(64))
        return tuple([x.decode(self._encoding, "replace") for x in ids])

    @property
    def library_path(self) -> str:
        """The path of the EPANET library that holds this project."""
        return self._lib._name

    def count(self, kind: int) -> int:
        """Count the objects of one kind in `Count`."""
        if kind not in self._counts:
            self._counts[kind] = self._int("getcount", kind)
        return self._counts[kind]

    def flow_units(self) -> int:
        """Return EPANET's code for the model's flow units."""
        return self._int("getflowunits")

    def pressure_driven(self) -> bool:
        """Tell whether demands depend on pressure."""
        return bool(self._get("getdemandmodel", (c_int, c_double, c_double, c_double))[0])

    def required_pressure(self) -> float:
        """Return the pressure from which a pressure-driven demand is met in full."""
        return float(self._get("getdemandmodel", (c_int, c_double, c_double, c_double))[2])

    def option(self, code: int) -> float:
        """Return an `Option`."""
        return self._float("getoption", code)

    def set_option(self, code: int, value: float) -> None:
        """Set an `Option`."""
        self._call("setoption", code, c_double(value))

    def time(self, code: int) -> int:
        """Return a `Time` parameter, in seconds."""
        return int(self._get("gettimeparam", (c_long,), code)[0])

    def set_time(self, code: int, seconds: int) -> None:
        """Set a `Time` parameter, in seconds."""
        self._call("settimeparam", code, c_long(seconds))

    def node_ids(self) -> tuple[str, ...]:
        """Return the ID of every node."""
        return self._ids("getnodeid", Count.NODES)

    def node_index(self, name: str) -> int:
        """Return the index of the node with an ID."""
        return self._int("getnodeindex", name.encode(self._encoding))

    def node_kinds(self) -> list[int]:
        """Return the `NodeKind` of every node."""
        return self._each("getnodetype", Count.NODES, c_int())

    def node_value(self, node: int, code: int) -> float:
        """Return a `NodeValue` of one node."""
        self._raise_if_error(self._lib.EN_getnodevalue(self._handle, node, code, self._to_double))
        return self._double.value

    def node_filler(self, code: int, out: NDArray[np.float64]) -> Fill:
        """Make a call, straight into C, that fills a contiguous row with every node's value."""
        return self._fill("getnodevalues", out, code)

    def all_nodes(self, code: int) -> NDArray[np.float64]:
        """Return a `NodeValue` of every node."""
        self.node_filler(code, out := np.empty(self.count(Count.NODES)))()
        return out

    def set_node_value(self, node: int, code: int, value: float) -> None:
        """Set a `NodeValue` of one node."""
        self._raise_if_error(self._lib.EN_setnodevalue(self._handle, node, code, c_double(value)))

    def base_demands(self) -> Iterator[tuple[int, float]]:
        """Yield each node with its base demand, once for each category of demand that it has."""
        for node, count in enumerate(self._each("getnumdemands", Count.NODES, c_int()), 1):
            for category in range(1, count + 1):
                self._lib.EN_getbasedemand(self._handle, node, category, self._to_double)
                yield node, self._double.value

    def add_demand(self, node: int, pattern: str) -> int:
        """Give a junction a further demand of zero with this pattern, and return its category."""
        self._call("adddemand", node, c_double(0), pattern.encode(self._encoding), b"")
        return self._int("getnumdemands", node)

    def set_base_demand(self, node: int, category: int, value: float) -> None:
        """Set a junction's base demand in one of its categories."""
        self._call("setbasedemand", node, category, c_double(value))

    def link_ids(self) -> tuple[str, ...]:
        """Return the ID of every link."""
        return self._ids("getlinkid", Count.LINKS)

    def link_index(self, name: str) -> int:
        """Return the index of the link with an ID."""
        return self._int("getlinkindex", name.encode(self._encoding))

    def link_kinds(self) -> list[int]:
        """Return the `LinkKind` of every link."""
        return self._each("getlinktype", Count.LINKS, c_int())

    def link_nodes(self, link: int) -> list[int]:
        """Return the indices of a link's start and end nodes."""
        return self._get("getlinknodes", (c_int, c_int), link)

    def link_ends(self) -> list[tuple[int, int]]:
        """Return the indices of the start and end nodes of every link."""
        start, end, found = c_int(), c_int(), []
        pointers = byref(start), byref(end)
        for link in range(1, self.count(Count.LINKS) + 1):
            self._lib.EN_getlinknodes(self._handle, link, *pointers)
            found.append((start.value, end.value))
        return found

    def link_value(self, link: int, code: int) -> float:
        """Return a `LinkValue` of one link."""
        self._raise_if_error(self._lib.EN_getlinkvalue(self._handle, link, code, self._to_double))
        return self._double.value

    def link_filler(self, code: int, out: NDArray[np.float64], link: int = 0) -> Fill:
        """Make a call that fills a row with a value for every link, or for the one `link`."""
        if link:
            return self._fill("getlinkvalue", out, link, code)
        return self._fill("getlinkvalues", out, code)

    def all_links(self, code: int) -> NDArray[np.float64]:
        """Return a `LinkValue` of every link."""
        self.link_filler(code, out := np.empty(self.count(Count.LINKS)))()
        return out

    def set_link_value(self, link: int, code: int, value: float) -> None:
        """Set a `LinkValue` of one link."""
        self._call("setlinkvalue", link, code, c_double(value))

    def pattern_index(self, name: str) -> int:
        """Return the index of the pattern with an ID."""
        return self._int("getpatternindex", name.encode(self._encoding))

    def pattern(self, index: int) -> tuple[float, ...]:
        """Return a pattern's factors. Index 0 stands for no pattern, and has none."""
        count = self._int("getpatternlen", index) if index else 0
        return tuple(self._float("getpatternvalue", index, i + 1) for i in range(count))

    def set_pattern(self, index: int, factors: Sequence[float]) -> None:
        """Replace a pattern's factors."""
        self._call("setpattern", index, (c_double * len(factors))(*factors), len(factors))

    def set_curve(self, index: int, points: NDArray[np.float64]) -> None:
        """Replace a curve's points, from a contiguous row of x and one of y.

        Pumps take up a new curve only as the solver opens, so this closes the solver.
        """
        self.stop()
        self._call("setcurve", index, *(c_void_p(x.ctypes.data) for x in points), points.shape[1])

    def curve(self, index: int) -> list[list[float]]:
        """Return a curve's points. Index 0 stands for no curve, and has none."""
        count = self._int("getcurvelen", index) if index else 0
        return [self._get("getcurvevalue", (c_double,) * 2, index, i + 1) for i in range(count)]

    def control(self, index: int) -> Control:
        """Return the simple control at an index."""
        return Control(*self._get("getcontrol", (c_int, c_int, c_double, c_int, c_double), index))

    def set_control(self, index: int, control: Control) -> None:
        """Rewrite a simple control. With link 0 it does nothing until it is rewritten again."""
        kind, link, setting, node, level = control
        self._call("setcontrol", index, kind, link, c_double(setting), node, c_double(level))

    def solve_without_controls(self) -> bool:
        """Solve with no timed or level control acting, and tell whether that gave a solution.

        Controls on a junction's pressure still act.
        """
        every = range(1, self.count(Count.CONTROLS) + 1)
        controls = [x for x in every if self._int("getcontrolenabled", x)]
        for index in controls:
            self._lib.EN_setcontrolenabled(self._handle, index, 0)
        try:
            return self.solve() != codes.WARNING_UNBALANCED
        except EpanetError:
            return False
        finally:
            for index in controls:
                self._lib.EN_setcontrolenabled(self._handle, index, 1)

    def actions(self) -> Iterator[Action]:
        """Yield every action of every rule."""
        for rule in range(1, self.count(Count.RULES) + 1):
            counts = self._get("getrule", (c_int, c_int, c_int, c_double), rule)[1:3]
            for part, count in zip(("then", "else"), counts, strict=True):
                for place in range(1, count + 1):
                    found = self._get(f"get{part}action", (c_int, c_int, c_double), rule, place)
                    yield Action(part, rule, place, *found)

    def set_action(self, action: Action) -> None:
        """Rewrite one action of a rule."""
        self._call(f"set{action.part}action", *action[1:-1], c_double(action.setting))

    def premises(self) -> Iterator[tuple[int, int, float]]:
        """Yield each premise's rule, its place in the rule, and the number it compares with."""
        for rule in range(1, self.count(Count.RULES) + 1):
            for place in range(1, self._get("getrule", (*[c_int] * 3, c_double), rule)[0] + 1):
                yield rule, place, self._get("getpremise", (*[c_int] * 6, c_double), rule, place)[6]

    def set_premise(self, rule: int, place: int, value: float) -> None:
        """Set the number that a rule's premise compares with."""
        self._call("setpremisevalue", rule, place, c_double(value))

    def saved_text(self) -> str:
        """Return the model as EN_saveinpfile writes it, which is too lossy for export."""
        with scratch_folder() as folder, decimal_point():
            self._call("saveinpfile", _c_path(saved := Path(folder, "saved.inp")))
            return saved.read_text(self._encoding, "replace")

    def start(self) -> None:
        """Check the model and begin a run that depends on no earlier one."""
        if not self._solving:
            self._raise_if_refused(self._lib.EN_openH(self._handle))
            self._solving = True
        self._call("initH", RESET_FLOWS)

    def stop(self) -> None:
        """Close the solver. The model stays open."""
        if self._solving:
            self._lib.EN_closeH(self._handle)
            self._solving = False

    def solve(self) -> int:
        """Solve at the present time, as often as needed. Returns EPANET's warning, or 0."""
        code: int = self._lib.EN_runH(self._handle, self._to_long)
        if code:
            self._raise_if_error(code)
        return code

    def advance(self) -> int:
        """Move tanks and rules on to the next step. Returns its length: 0 at the end."""
        if code := self._lib.EN_nextH(self._handle, self._to_long):
            self._raise_if_error(code)
        return self._long.value


def moved(fill: Fill, offset: int) -> Fill:
    """Make the same call as `fill`, into the place that is `offset` bytes further in its array."""
    return functools.partial(fill.func, *fill.args[:-1], byref(fill.args[-1]._obj, offset))


def set_speed(project: EpanetProject, link: int, speed: float) -> None:
    """Run a pump at a relative speed, or stop it with a speed of zero."""
    if speed > 0:
        project.set_link_value(link, LinkValue.SETTING, speed)
    else:
        # A setting of 0 would not close a pump that excess head has shut.
        project.set_link_value(link, LinkValue.STATUS, 0)


def speed_of(project: EpanetProject, link: int) -> float:
    """Return the speed that a pump is told to run at, whether or not it can deliver."""
    if project.link_value(link, LinkValue.STATE) == codes.CLOSED:
        return 0.0
    return project.link_value(link, LinkValue.SETTING)
