"""Read a study file, or the same tables from Python, into a checked StudySpec."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from retrofit.core import size_limits
from retrofit.core.decoding import read_text
from retrofit.core.errors import InputError, combined_error, file_error, line_error
from retrofit.study.files.origin import Key, Origin
from retrofit.study.schema.base import BadKeyError, StudyTable
from retrofit.study.schema.study import FORMAT, StudySpec

T = TypeVar("T", bound=StudyTable)

_SHOWN = 5
_LIKELY_GROUPED = re.compile(
    r"""length *= *["']([1-9]\.\d\d0) ?m["']|["']([1-9]\.\d{3}) ?h/y"""
    r"""|running_hours *= *["']([1-9]\d?\.\d00) ?h"""
)
# To those who write "77,5 m", "1.125 m" is over a kilometre.
_GROUPED = re.compile(r"""(?<=["'])[1-9]\d{0,2}\.\d{3}(?= ?(?!in\b)[^\W\d][\w/³.]*["'])""")
_PATH = re.compile(
    r'''(?<![^\s=\[,])"[^"\n]{1,1000}\.(?:inp|csv|tsv|txt|dat|log|json|xls[xmb]?|ods)"''', re.I
)
_EXPECTED = {
    "string_type": "This must be text, in quotes.",
    "bool_type": "This must be true or false, without quotes.",
    "list_type": "This must be a list, in square brackets.",
    "dict_type": "This must be a table of keys and values.",
    "model_type": "This must be a table of keys and values, such as { key = value }.",
}
_EXAMPLES = {
    "discount_rate": 'discount_rate = "8 %"',
    "life": 'life = "15 years"',
    "hold": 'hold = "pressure", "head", "flow" or "level"',
    "tank": "the ID of the tank whose level switches the pumps",
    "start": 'start = "2 m", the level below which they start',
    "stop": 'stop = "5 m", the level above which they stop',
    "setting": 'setting = "30 m"',
    "required_pressure": 'required_pressure = "10 m", from which all demand is met',
    "setpoint": 'setpoint = "40 m"',
    "file": "its path",
    "installed": "installed = 2026-01-01, the date of the upgrade",
    "on": 'on = "net", or "gross" for a tax that is part of its own base, such as ICMS',
    "cost": "its price",
    "static_head": 'static_head = "20 m", from the lower water level to the upper',
    "length": 'length = "300 m"',
    "year": "year = 8, counted from today",
    "days": "days = 30, the length of the billing period",
}


def read_study(path: Path) -> tuple[dict[str, Any], Origin]:
    """Read a study file's tables, without checking their keys."""
    if path.suffix.lower() == ".inp":
        raise file_error(
            path,
            "this is a model, not a study. `retrofit init` writes a study for it, and "
            "`retrofit audit` needs none.",
        )
    text = study_text(path)
    data = parse_study(path, text)
    check_thousands_marks(path, text)
    return data, Origin(path, text)


def parse_study(path: Path, text: str) -> dict[str, Any]:
    """Read a study's text as TOML, in which a path may have single backslashes."""
    try:
        return tomllib.loads(_PATH.sub(_escape_backslashes, text))
    except (ValueError, RecursionError) as error:
        raise _syntax_error(path, text, str(error)) from None


def check_thousands_marks(path: Path, text: str) -> None:
    """Refuse a point that may mark thousands, where no range would catch the mistake."""
    lines = [x.partition("#")[0] for x in text.split("\n")]
    commas = any(re.search(r"""["']\d+,\d+ ?[^\W\d]""", x) for x in lines)
    for number, line in enumerate(lines, 1):
        match = (_GROUPED if commas else _LIKELY_GROUPED).search(line)
        if match and not re.match(r"\s*(name|source)\b", line):
            found = match[match.lastindex or 0]
            # A fourth decimal shows that the point is a decimal point.
            decimal = f"{float(found):g}" + ("" if found.endswith("0") else "0")
            fix = f"Write {found.replace('.', '')} or {decimal}."
            raise line_error(path, number, f"The point in {found} is ambiguous. {fix}")


def study_text(path: Path) -> str:
    """Read a study file's text, with plain line ends."""
    return re.sub(r"\r\n?", "\n", read_text(path, most=size_limits.STUDY_BYTES)[0])


def _escape_backslashes(path: re.Match[str]) -> str:
    """Escape the backslashes of a Windows path, which TOML would refuse or misread."""
    escaped = re.fullmatch(r"(?:[^\\]|\\\\|\\u[0-9A-Fa-f]{4})*", path[0])
    return path[0] if escaped else path[0].replace("\\", "\\\\")


def _syntax_error(path: Path, text: str, error: str) -> InputError:
    match = re.search(r"(.*) \(at line (\d+), column (\d+)\)", error)
    if not match:
        return file_error(path, f"not valid TOML: {error}. Look for an unclosed quote or bracket.")
    line = text.split("\n")[int(match[2]) - 1].strip()
    fix = 'Text and quantities go in quotes ("25 m"), and numbers take a decimal point.'
    if "\\" in line:
        fix = "Write a path with forward slashes, or in 'single quotes'."
    elif "\xa0" in line:
        fix = "Retype the spaces on this line: one is a no-break space."
    elif re.search("[“”‘’]", line):  # noqa: RUF001
        fix = 'Replace the curly quotes with straight ones (").'
    elif "overwrite" in error or "twice" in error:
        fix = "Give each key and table once."
    return line_error(path, int(match[2]), f"not valid TOML ({match[1]}): {line[:120]}\n{fix}")


def check_study(data: Mapping[str, Any], origin: Origin, most: int = _SHOWN) -> StudySpec:
    """Check a study's format and all its tables, and that it has one source of duty."""
    version = data.get("format")
    if version is None:
        raise origin.error(("format",), f"Missing. Put format = {FORMAT} on the first line.")
    if type(version) is not int or version != FORMAT:
        newer = type(version) is int and version > FORMAT
        fix = "Upgrade Retrofit." if newer else f"Write format = {FORMAT}."
        raise origin.error(("format",), f"This version reads format {FORMAT} only. {fix}")
    if isinstance(many := data.get("scenarios"), list) and len(many) > size_limits.SCENARIOS:
        message = (
            f"There are {len(many):,}, and the limit is {size_limits.SCENARIOS:,}. Use a [sweep]."
        )
        raise origin.error(("scenarios",), message)
    spec = check_table(StudySpec, data, origin, most=most)
    if spec.network and spec.log:
        message = "A study has one source of duty. Remove [log] or [network]."
        raise origin.error(
            ("log",), f"{message} To check a model against pressures, use [loggers]."
        )
    if spec.system and (other := "network" if spec.network else spec.log and "log"):
        message = f"A study has one source of duty. Remove [system] or [{other}]."
        raise origin.error(("system",), message)
    for i, scenario in enumerate(spec.scenarios):
        if scenario.system and not spec.system:
            raise origin.error(("scenarios", i, "system"), "The study has no [system]. Remove it.")
    needs_no_duty = spec.verify or spec.scada or spec.design or spec.pumps or spec.motors
    if not (spec.network or spec.log or spec.system or needs_no_duty):
        raise no_duty(origin)
    return spec


def no_duty(origin: Origin) -> InputError:
    """Make the error for a study that has no network, log or pipeline."""
    message = 'Missing. Add a [network] table with file = "model.inp", a [log] or a [system].'
    return origin.error(("network",), message)


def check_table(
    kind: type[T], data: Mapping[str, Any], origin: Origin, key: Key = (), most: int = _SHOWN
) -> T:
    """Check one table against its schema. An error lists up to `most` faults, with lines."""
    try:
        return kind.model_validate(data)
    except ValidationError as invalid:
        faults = [_reword_error(origin, key, error) for error in invalid.errors()[:most]]
        raise combined_error(faults) from None


def _reword_error(origin: Origin, within: Key, error: Mapping[str, Any]) -> InputError:
    """Reword one of pydantic's errors, with its place in the study and the fix."""
    key, context = (*within, *error["loc"]), error.get("ctx", {})
    cause = context.get("error")
    if key[:2] == ("loggers", 0) and "[[loggers]]" not in origin.text:
        key = (key[0], *key[2:])
    if isinstance(cause, BadKeyError):
        return origin.error((*key, cause.key), str(cause))
    if cause is not None:
        return origin.error(key, str(cause))
    if error["type"] == "missing":
        return origin.error(key, f"Missing. Add {_EXAMPLES.get(str(key[-1]), 'it')}.")
    if error["type"] == "literal_error":
        choices = context["expected"].replace("'", '"')
        return origin.error(key, f'"{error["input"]}" is not supported. Use {choices}.')
    if key == ("scenarios",):
        return origin.error(key, "Start each scenario with [[scenarios]], in double brackets.")
    return origin.error(key, _EXPECTED.get(error["type"], error["msg"] + "."))


def with_repeated_year(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Copy a study's tables, with a year that is one period repeated."""
    network = {"network": {**tables["network"], "year": "repeated"}} if "network" in tables else {}
    return {**tables, **network}
