"""Feed damaged files to each reader. The only right outcomes are a result and a RetrofitError.

    python -m tools.fuzz [SECONDS [SEED [READER ...]]]

Files that end otherwise are kept in `fuzzed/`. Once mended, they go into `tests/inputs/fuzzed`.
"""

import faulthandler
import io
import itertools
import json
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import retrofit

ROOT = Path(__file__).parent.parent
MODEL = ROOT / "tests" / "inputs" / "every_section.inp"
SCENARIOS = ROOT / "scenarios"
ODD = (
    *("", "0", "-1", "1", "2", "0.5", "100", "1e-300", "1e-12", "1e14", "1e30", "1e308", "-1e14"),
    *("nan", "inf", "-0", "0x10", "1,5", "1.234,5", "99999999999999999999", "1e", ".", "-", "*"),
    *("24:00", "0:00:09", "99:99", "-1:00", ":", "1/2/3", "31/02/2026", "9999-12-31", "45000.5"),
    *('"', '""', "'", ";", ",", "\t", "\n", "\r", "[", "]", "[END]", "#", "\\", "%", "=", "{}"),
    *("é", "\xa0", "\u0663", "²", "\U0001f600", "\x1b", "\x85", "x" * 40, "9" * 400, "AM", "Total"),
    *("true", "[]", "[[]]", '"0 m"', '"-5 m"', '"1e9 h"', '"0 %"', '"none"', "2026-03-29", "1 m"),
)
_TOKEN = re.compile(r'"[^"\n]*"|[^\s,;=\[\]{}<>"]+')


def damaged(text: str, dice: random.Random) -> str:
    """Damage a text in a few random places."""
    for _ in range(dice.choice((1, 1, 1, 2, 2, 3, 6))):
        lines, tokens = text.splitlines(keepends=True), list(_TOKEN.finditer(text))
        if not tokens:
            break
        at, token, way = dice.randrange(len(lines)), dice.choice(tokens), dice.randrange(12)
        if way < 8:
            odd = dice.choice(ODD)
            new = (odd, odd, odd, dice.choice(tokens)[0], token[0] + odd, token[0].swapcase())
            scaled = re.sub(r"\d+\.?\d*", lambda x: _scaled(x[0], dice), token[0], count=1)
            text = text[: token.start()] + (*new, scaled, scaled)[way] + text[token.end() :]
            continue
        if way == 8:
            del lines[at : at + dice.choice((1, 1, 3, 1000))]
        else:
            line = lines[at] if way == 9 else lines.pop(at)
            lines.insert(dice.randrange(len(lines) + 1), line)
        text = "".join(lines)
    return text


def _scaled(figure: str, dice: random.Random) -> str:
    return f"{float(figure) * dice.choice((0, -1, 1e-6, 1e-3, 0.1, 10, 1e3, 1e6)):.10g}"


def _saved(text: str, dice: random.Random) -> bytes:
    data = text.encode(dice.choice(("utf-8",) * 5 + ("cp1252", "utf-16", "cp1250")), "replace")
    at = dice.randrange(len(data) + 1)
    return data[:at] + dice.randbytes(2) + data[at + 1 :] if dice.random() < 0.03 else data


def _workbook(text: str, dice: random.Random) -> bytes:
    """Make a workbook of these rows, with one of its parts damaged."""
    import xlsxwriter

    with xlsxwriter.Workbook(whole := io.BytesIO(), {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for row, line in enumerate(text.splitlines()):
            sheet.write_row(row, 0, line.split(","))
    with zipfile.ZipFile(whole) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as archive:
        hit = dice.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in old.namelist():
            part = old.read(name).decode()
            archive.writestr(
                name, damaged(part.replace("><", ">\n<"), dice) if name == hit else part
            )
    return new.getvalue()


def _hourly(header: str, row: str, hours: int = 24) -> str:
    return "\n".join(
        [header, *(row.format(d=25 + i // 24, h=i % 24, x=30 + i % 7) for i in range(hours))]
    )


def _model(path: Path) -> object:
    """Run a model with one change, since one that is read rightly may still break when edited."""
    drive = {"drive": "typical", "control": {"hold": "flow", "setpoint": "22 L/s"}}
    changes = ({}, {"speed": "95 %"}, {"throttle": {"flow": "20 L/s"}}, {"count": 2}, drive)
    change = changes[len(path.read_bytes()) % len(changes)]
    study = retrofit.Study(path, stations={"main": {"links": ["P1"]}})
    results = study.with_scenario("new", stations={"main": change}).run()
    for result in results:
        if result.status != "failed":
            result.to_inp()
    return results


def _tested(path: Path) -> object:
    motor = {"power": "200 hp", "efficiency": "95 %"}
    return retrofit.field_tests(
        retrofit.Study(motors={"m": motor}, pumps={"p": {"test": {"file": path, "motor": "m"}}})
    )


def _studies() -> list[str]:
    """Return the shipped studies that are quick, without their comments."""
    names = ("design_*", "santa_fe_log", "overhaul", "peak_hours", "leakage")
    texts = (x.read_text("utf-8") for name in names for x in sorted(SCENARIOS.glob(f"{name}.toml")))
    return [re.sub(r"(?m)^#.*\n", "", text) for text in texts]


def _study(path: Path) -> object:
    return (retrofit.design if b"[design" in path.read_bytes() else retrofit.run)(path)


_CATALOGUE = (SCENARIOS / "overhaul_pumps.csv").read_text("utf-8")
_MOTORS = "motor,power (kW),load (%),efficiency (%),power factor,speed (rpm),price\n" + "".join(
    f"M,75,{load},{93 + load / 100},0.{70 + load // 10},1780,5400\n" for load in (50, 75, 100)
)
_RATE = {
    "energyratestructure": [[{"rate": 0.1, "max": 500, "unit": "kWh"}, {"rate": 0.08}]],
    "flatdemandstructure": [[{"rate": 9, "adj": 1}]],
    "flatdemandmonths": [0] * 12,
    "fixedchargefirstmeter": 30,
    "fixedchargeunits": "$/month",
}
_RATE |= dict.fromkeys(("energyweekdayschedule", "energyweekendschedule"), [[0] * 24] * 12)
# By name: the suffix, the samples, and what reads one.
READERS = {
    "model": (".inp", [MODEL.read_text()], _model),
    "study": (".toml", _studies(), _study),
    "log": (
        ".csv",
        [
            _hourly("time,flow (L/s),power (kW)", "2026-10-{d}T{h:02}:00+01:00,{x},{x}.5", 30),
            _hourly("Data;Hora;Vazão (m³/h);Potência (kW)", "{d}/10/2026;{h}:00;{x},5;{x}", 8),
            _hourly("time (h)\tflow (gpm)\tpower (hp)", "{h}\t{x}\t{x}", 6),
        ],
        lambda path: retrofit.Study(log=path, tariff={"energy": 0.1, "demand": 5}).run(),
    ),
    "loggers": (
        ".csv",
        [_hourly("time,Town (m),T (ft)", "{h}:00,{x},9", 8)],
        lambda path: retrofit.audit(MODEL, loggers=path),
    ),
    "prices": (
        ".csv",
        [_hourly("date,hour,price (EUR/MWh)", "2026-03-{d},{h},{x}"), _hourly("c/kWh", "{x}")],
        lambda path: retrofit.Study(MODEL, tariff={"prices": path}).run(),
    ),
    "rate": (
        ".json",
        [re.sub(r"(\],|\d, \")", lambda x: x[0].replace(",", ",\n"), json.dumps(_RATE))],
        lambda path: retrofit.Study(MODEL, tariff={"urdb": path}).run(),
    ),
    "curve": (".csv", [_CATALOGUE, "0 60\n20 55\n40 43\n50 30\n"], retrofit.fit),
    "catalogue": (".csv", [_CATALOGUE, _MOTORS], retrofit.catalogue),
    "workbook": (".xlsx", [_CATALOGUE], retrofit.catalogue),
    "test": (".csv", [(SCENARIOS / "overhaul_test.csv").read_text("utf-8")], _tested),
}


def workplace(folder: Path) -> Path:
    """Copy the examples into a folder, so that a damaged study finds the files that it names."""
    shutil.copytree(ROOT / "networks", folder / "networks")
    return Path(shutil.copytree(SCENARIOS, folder / "scenarios"))


def case(reader: str, seed: int, folder: Path) -> Path:
    """Write the damaged file that a seed gives for a reader, and return its path."""
    dice, (suffix, samples, _) = random.Random(f"{reader} {seed}"), READERS[reader]
    text = dice.choice(samples)
    data = _workbook(text, dice) if suffix == ".xlsx" else _saved(damaged(text, dice), dice)
    (path := folder / f"{reader}_{seed}{suffix}").write_bytes(data)
    return path


def outcome(path: Path) -> str:
    """Read a damaged file. Raise whatever a user should never see, NumPy's warnings included."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            result = READERS[path.name.partition("_")[0]][2](path)
            repr(result)
            if not hasattr(result, "columns"):
                json.dumps(result.to_dict(), allow_nan=False)
    except retrofit.RetrofitError:
        return "refused"
    return "read"


def main(seconds: str = "60", start: str = "0", *readers: str) -> int:
    """Fuzz the readers for some seconds, and return whether any of them failed."""
    counts, spent, places = Counter[str](), dict.fromkeys(readers or READERS, 0.0), set()
    with tempfile.TemporaryDirectory() as scratch:
        folder = workplace(Path(scratch))
        for seed in itertools.count(int(start)):
            if sum(spent.values()) > float(seconds):
                break
            began, reader = time.monotonic(), min(spent, key=spent.__getitem__)
            path = case(reader, seed, folder)
            # A crash or a hang ends the process, and leaves its file in the scratch folder.
            faulthandler.dump_traceback_later(120, exit=True)
            try:
                counts[outcome(path)] += 1
            except Exception as error:
                counts["wrong"] += 1
                frames = traceback.extract_tb(error.__traceback__)
                last = [x for x in frames if Path(x.filename).is_relative_to(ROOT)][-1]
                if (place := f"{Path(last.filename).name}:{last.lineno}") not in places:
                    places.add(place)
                    Path("fuzzed").mkdir(exist_ok=True)
                    print(shutil.copy(path, "fuzzed"), place, repr(error)[:150], flush=True)
            faulthandler.cancel_dump_traceback_later()
            path.unlink()
            spent[reader] += time.monotonic() - began
    print(dict(counts))
    return bool(places)


if __name__ == "__main__":
    faulthandler.enable()
    sys.exit(main(*sys.argv[1:]))
