"""Models to and from WNTR and EPyT."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

from retrofit.errors import InputError, RetrofitError
from retrofit.findings import Finding
from retrofit.network.epanet import EpanetError, Project, decimal_point
from retrofit.network.inp import Inp, control_time
from retrofit.network.repair import read_inp


def comes_from(source: object, package: str) -> bool:
    """Tell a peer's model by its class, without the slow import."""
    wanted = (package, {"wntr": "WaterNetworkModel", "epyt": "epanet"}[package])
    return any((c.__module__.split(".")[0], c.__name__) == wanted for c in type(source).__mro__)


def from_wntr(model: Any) -> Inp:
    from wntr.epanet.io import InpFile

    with tempfile.TemporaryDirectory(prefix="retrofit-") as folder:
        path = Path(folder, "model.inp")
        try:
            # wntr.network.write_inpfile would store its writer on the user's model.
            InpFile().write(str(path), model, units=model.options.hydraulic.inpfile_units)
        except Exception as error:
            raise InputError(f"WNTR cannot write this model as an .inp file: {error}") from error
        inp = read_inp(path, "the WNTR model")
    # The header holds the time and a path, so that equal models would give unequal exports.
    inp.lines = [line for line in inp.lines if line.section]
    return inp


def to_wntr(inp: Inp) -> Any:
    from wntr.network import WaterNetworkModel

    inp = inp.copy()
    if not any(line.has(0, "UNIT") for line in inp.rows("OPTIONS")):
        inp.add("OPTIONS", ["UNITS GPM"])  # EPANET's default; WNTR has none
    with tempfile.TemporaryDirectory(prefix="retrofit-") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Not all curves were used")  # the replaced pumps'
        path = Path(folder, "network.inp")
        path.write_bytes(inp.text.encode())
        try:
            model = WaterNetworkModel(str(path))
        except Exception as error:
            raise RetrofitError(
                f"WNTR cannot hold {inp.name}: {error.__cause__ or error}. "
                "`to_inp()` gives its text, which EPANET opens."
            ) from error
    model.name = inp.name
    return model


def from_epyt(model: Any) -> tuple[Inp, list[Finding]]:
    """The object's own file if it is unchanged since; else EPANET's lossy copy, mended."""
    name = "the EPyT model"
    with tempfile.TemporaryDirectory(prefix="retrofit-") as folder:
        path = Path(folder, "model.inp")
        with decimal_point():
            model.saveInputFile(str(path))
        if not path.exists():
            raise InputError("EPyT cannot save this model. Has it been unloaded?")
        saved = read_inp(path, name)
    try:
        original = read_inp(Path(model.InputFile), name)
        with Project(original.to_bytes(), original.encoding) as project:
            untouched = Inp.parse(project.saved(), name)
    except (InputError, EpanetError):
        original = untouched = Inp(name, "utf-8", [])
    if _data(saved) == _data(untouched):
        return original, []
    _mend_saved(saved, untouched, original)
    message = (
        "The EPyT model differs from its file, so it is read through EPANET's own writer, which "
        "rounds most values to four decimals."
    )
    return saved, [Finding("rounded_model", "info", message)]


def _data(inp: Inp) -> list[list[str]]:
    return [x.tokens for x in inp.lines if x.tokens and x.section not in ("TITLE", "REPORT")]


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
    # Unused 2.3 features, which 2.2 and WNTR would refuse.
    if not saved.rows("LEAKAGE"):
        changes |= {line: [] for line in saved.lines if line.section == "LEAKAGE"}
    for line in saved.rows("OPTIONS"):
        if line.has(0, "BACKFLOW") and line.has(-1, "YES"):
            changes[line] = []
    saved.rewrite(changes)
