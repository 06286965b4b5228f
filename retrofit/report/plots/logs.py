"""Plots along a log or a pipeline's day, with every scenario in its own colour."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from pandas import DataFrame

from retrofit.report import frames
from retrofit.report.plots.canvas import to_png
from retrofit.report.plots.day import over_time, style_of, widen
from retrofit.study.runner import Comparison
from retrofit.units import DAY

_MOST_DAYS = 16  # in which each day can still be made out
_LOGGED: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1, "label": "logged"}


def both_png(comparison: Comparison) -> tuple[bytes, bytes]:
    """Power; and head with the flow."""
    baseline = comparison.outcomes[0]
    long = baseline.logged and baseline.logged.start_s[-1] > _MOST_DAYS * DAY
    every_s = DAY if long else frames.brief_step(baseline)
    tables = [frames.pressures(x, every_s) for x in comparison.outcomes]
    mean = f",\n{'daily' if long else 'hourly'} mean" if every_s else ""
    power, (kw,) = over_time(comparison, [f"Input power of all pumps (kW){mean}"])
    pressure, (head, flow) = over_time(comparison, [f"Head (m){mean}", f"Flow (m³/h){mean}"])
    legends: tuple[list[Artist], list[Artist]] = ([], [])
    for i, (outcome, table) in enumerate(zip(comparison.outcomes, tables, strict=True)):
        style = style_of(i, outcome)
        style["linewidth"] *= 1 if len(table) < 1000 else 0.4
        legends[0].extend(_steps(kw, table, "input_kw", style))
        legends[1].extend(_steps(head, table, "head_m", style))
        if not i or outcome.piped or outcome.case.works.demand_growth:
            _steps(flow, table, "flow_m3h", style)
    legends[0].extend(_steps(kw, tables[0], "logged_kw", _LOGGED))
    legends[1].extend(_steps(head, tables[0], "logged_head_m", _LOGGED))
    widen(head)
    for axes in (kw, flow):
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return to_png(power, legends[0]), to_png(pressure, legends[1])


def _steps(axes: Axes, table: DataFrame, key: str, style: dict[str, Any]) -> list[Artist]:
    """Level through each step, and broken at a gap."""
    if key not in table or table[key].isna().all():
        return []
    start, values = table.index.to_numpy(float), table[key].to_numpy(float)
    end = start + table["duration_h"].to_numpy(float)
    joined = np.append(start[1:] - end[:-1] < 0.01 * (end - start)[:-1], False)
    x = np.column_stack([start, end, end]).ravel()
    y = np.column_stack([values, values, np.where(joined, values, np.nan)]).ravel()
    return list(axes.plot(x, y, **style))
