"""Convert models to and from WNTR and EPyT."""

import tempfile
import traceback
import warnings
from pathlib import Path
from typing import Any

from retrofit.core.errors import InputError, RetrofitError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.network.inp.repair import read_inp
from retrofit.network.inp.text import OTHER_SECTIONS, SECTIONS, Inp, InpLine, control_time
from retrofit.network.model.wntr_text import for_wntr
from retrofit.network.toolkit.epanet import (
    EpanetError,
    EpanetProject,
    decimal_point,
    scratch_folder,
)
from retrofit.network.toolkit.library import NO_WNTR, package_folder


def comes_from(source: object, package: str) -> bool:
    """Tell whether an object is a WNTR or an EPyT model, without the slow import of either."""
    wanted = (package, {"wntr": "WaterNetworkModel", "epyt": "epanet"}[package])
    return any((c.__module__.split(".")[0], c.__name__) == wanted for c in type(source).__mro__)


def from_wntr(model: Any) -> Inp:
    """Have WNTR write its model, and read that text."""
    from wntr.epanet.io import InpFile

    with tempfile.TemporaryDirectory(prefix="retrofit-") as folder:
        path = Path(folder, "model.inp")
        try:
            # wntr.network.write_inpfile would store its writer on the user's model.
            InpFile().write(str(path), model, units=model.options.hydraulic.inpfile_units)
        except Exception as error:
            raise InputError(f"WNTR cannot write this model as an .inp file: {error}") from error
        inp = read_inp(path, say("the WNTR model"))
    # The header holds the time and a path, so that equal models would give unequal exports.
    inp.lines = [line for line in inp.lines if line.section]
    return inp


def to_wntr(inp: Inp) -> Any:
    """Read a model's text into WNTR.

    A section that no hydraulics depend on is left out, with a warning, if WNTR refuses it.
    """
    if not package_folder("wntr"):
        raise RetrofitError(f"{NO_WNTR} `to_inp()` gives the model's text without it.")
    text = for_wntr(inp)
    while True:
        try:
            model = _read_in_wntr(text)
        except Exception as error:
            cause, section = error.__cause__ or error, _section_at(error.__cause__ or error)
            remaining = [line for line in text.lines if line.section != section]
            if section not in OTHER_SECTIONS or len(remaining) == len(text.lines):
                raise RetrofitError(
                    f"WNTR cannot hold the [{section}] of {inp.name}: {cause}. "
                    "`to_inp()` gives its text, which EPANET opens."
                ) from error
            warnings.warn(f"WNTR cannot read [{section}], so that is left out.", stacklevel=3)
            text.lines = remaining
        else:
            model.name = inp.name
            return model


def _read_in_wntr(inp: Inp) -> Any:
    from wntr.network import WaterNetworkModel

    with tempfile.TemporaryDirectory(prefix="retrofit-") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Not all curves were used")  # the replaced pumps'
        warnings.filterwarnings("ignore", "Changing the headloss formula")  # it is only reading it
        path = Path(folder, "network.inp")
        path.write_bytes(inp.text.encode())
        return WaterNetworkModel(str(path))


def _section_at(error: BaseException) -> str:
    """Find the section that WNTR failed in from the traceback, as its messages seldom name one."""
    names = (frame.f_code.co_name for frame, _ in traceback.walk_tb(error.__traceback__))
    return next((x[6:].upper() for x in names if x[6:].upper() in SECTIONS), "sections")


def from_epyt(model: Any) -> tuple[Inp, list[Finding]]:
    """Read an EPyT object's own file if the object still matches it, or else EPANET's copy of it.

    That copy is rounded and has faults, which are mended.
    """
    name = say("the EPyT model")
    with scratch_folder() as folder:
        path = Path(folder, "model.inp")
        with decimal_point():
            model.saveInputFile(str(path))
        if not path.exists():
            raise InputError("EPyT cannot save this model. Has it been unloaded?")
        saved = read_inp(path, name)
    try:
        original = read_inp(Path(model.InputFile), name)
        with EpanetProject(original.to_bytes(), original.encoding) as project:
            untouched = Inp.parse(project.saved_text(), name)
    except (InputError, EpanetError):
        original = untouched = Inp(name, "utf-8", [])
    if _data(saved) == _data(untouched):
        return original, []
    _mend_saved(saved, untouched, original)
    message = say(
        "The EPyT model differs from its file, so it is read through EPANET's own writer, which "
        "rounds most values to four decimals."
    )
    return saved, [Finding(Code.ROUNDED_MODEL, "info", message)]


def _data(inp: Inp) -> list[list[str]]:
    # EPANET's writer copies labels and the backdrop from the model's file, if that is still there.
    unused = ("TITLE", "REPORT", "LABELS", "BACKDROP")
    return [x.tokens for x in inp.lines if x.tokens and x.section not in unused]


def _mend_saved(saved: Inp, untouched: Inp, original: Inp) -> None:
    changes = {}
    # In SI units the writer gives a constant power in hp, which would be read back as kW.
    powers = {x.tokens[0]: x.tokens[4] for x in untouched.rows("PUMPS") if x.has(3, "POWER")}
    for line in saved.rows("PUMPS"):
        if line.has(3, "POWER") and powers.get(line.tokens[0]) == line.tokens[4]:
            first = original.row("PUMPS", line.tokens[0])
            at = max(i for i in range(3, len(first.tokens), 2) if first.has(i, "POWER"))
            changes[line] = [line.with_tokens(4, 5, first.tokens[at + 1])]
    for line in saved.rows("CONTROLS"):
        if line.has(4, "TIME") and line.has(6, "HOURS"):
            seconds = round(float(line.tokens[5]) * 3600)
            changes[line] = [line.with_tokens(5, 7, control_time(seconds))]
    # These are written as h:mm:ss, and read only as hours.
    for line in saved.rows("RULES"):
        if line.has(3, "FILLTIME", "DRAINTIME") and ":" in line.tokens[-1]:
            hours = sum(float(x) / 60**i for i, x in enumerate(line.tokens[-1].split(":")))
            changes[line] = [line.with_tokens(-1, None, f"{hours:.10g}")]
    saved.rewrite(changes | _unused_features(saved))


def _unused_features(inp: Inp) -> dict[InpLine, list[str]]:
    """Find the lines that 2.3 writes even when they say nothing, and that 2.2 and WNTR refuse."""
    lines = [x for x in inp.rows("OPTIONS") if x.has(0, "BACKFLOW") and x.has(-1, "YES")]
    if not inp.rows("LEAKAGE"):
        lines += [line for line in inp.lines if line.section == "LEAKAGE"]
    return {line: [] for line in lines}
