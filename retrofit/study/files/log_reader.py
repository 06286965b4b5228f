"""Read a study's `[log]`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from retrofit.core.errors import InputError, listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.measurements.log import FlowLog, make_log
from retrofit.study.files.columns import Measurements
from retrofit.study.schema.measurements import LogSpec
from retrofit.tables.grid import CellError, find_column
from retrofit.tables.numbers import is_unit
from retrofit.tables.time_columns import time_columns
from retrofit.tables.times import read_times


def read_log(
    spec: LogSpec, folder: Path, needs_suction: bool, no_pump: bool = False
) -> tuple[FlowLog, Path | None]:
    """Read a station's log, and return it with its path, which a DataFrame lacks.

    A column that the study does not name is used if its header and its unit are clear.
    """
    file = Measurements(spec, folder)
    timing = [find_column(file.all, name) for name in spec.time] or time_columns(file.all)
    columns, findings = {"flow": file.read("flow", words=True)}, []
    for role in (role for role in file.columns if role != "flow"):
        try:
            columns[role] = file.read(role, words=True)
        except InputError as error:
            # Without its power, the baseline would quietly be another one.
            essential = role == "power" and spec.baseline != "curves"
            if role not in file.found or (essential and (no_pump or isinstance(error, CellError))):
                raise
            message = say(
                'A column was left out. {error} Or set {role} = "none" in [log].',
                error=str(error),
                role=role,
            )
            findings.append(Finding(Code.LOG_COLUMNS, "warning", message))
    if found := [
        say('"{header}" as `{role}`', header=file.columns[x].header, role=x)
        for x in file.found
        if x in columns
    ]:
        message = say(
            "{file}: going by the headers, it takes {columns}.",
            file=file.name,
            columns=listed(found, 6),
        )
        findings.append(Finding(Code.LOG_COLUMNS, "info", message))
    # An unusual unit takes half a second to look up, so ask only when it matters.
    power_unknown = "power" not in file and not (spec.power.column or spec.baseline)
    if power_unknown and (powers := [x for x in file.all if x.unit and is_unit(x.unit, "power")]):
        if no_pump:
            raise file.missing("power")
        message = say(
            '{file}: column "{header}" is not used, so the baseline comes from the curves. If it '
            "holds the station's power, name it as `power` in [log].",
            file=file.name,
            header=powers[0].header,
        )
        findings.append(Finding(Code.LOG_COLUMNS, "warning", message))
    if spec.baseline == "measured" and "power" not in columns:
        raise file.missing("power")
    times = read_times(timing, file.decimal, spec.time_unit, spec.day_first, exact=False)
    if np.isnan(times.seconds).all():
        raise timing[0].error("It holds no times. Name the right column as `time`.")
    wanted = {"power": spec.baseline != "curves", "running": True, "suction": needs_suction}
    needed = tuple(role for role in columns if wanted.get(role))
    log = make_log(
        file.name,
        times.seconds,
        times.standard_seconds,
        times.kind == "date",
        columns,
        needed,
        spec.max_gap,
        spec.min_flow,
    )
    return replace(log, findings=(*log.findings, *times.findings, *findings)), file.path
