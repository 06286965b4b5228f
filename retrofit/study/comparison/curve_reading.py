"""How much of a saving comes from reading today's curve one way, and a new pump's another."""

from collections.abc import Iterator

import numpy as np

from retrofit.core.errors import InputError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import YEAR
from retrofit.equipment.curve_selection import weigh
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.pump import PumpModel
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import CaseResult

_WORTH_SAYING = 0.1  # of the energy that is saved or added


def check_reading(outcome: CaseResult, baseline: CaseResult, station: str) -> Iterator[Finding]:
    """EPANET joins a model's efficiency points with straight lines; a catalogue's are fitted."""
    assert outcome.bill and baseline.bill  # noqa: PT018
    pumps = (outcome.operations[x].unit.pump for x in outcome.units[station])
    if not any(
        isinstance(x, PumpModel) and not (x.model_efficiency or x.with_motor) for x in pumps
    ):
        return
    less = sum(_fitted_kwh_less(baseline.operations[x]) for x in baseline.units[station])
    saved = baseline.bill.annual_energy_kwh - outcome.bill.annual_energy_kwh
    if abs(less) > max(_WORTH_SAYING * abs(saved), 1.0):
        message = say(
            "Station {name}: {less:,.0f} of the {saved:,.0f} kWh saved a year come only from "
            "reading the model's efficiency points as straight lines and the new pump's as a "
            "curve. Give today's points in [pumps], and name that pump in [stations.{name}].",
            name=station,
            less=less,
            saved=saved,
        )
        yield Finding(Code.CURVES_READ_APART, "warning", message)


def _fitted_kwh_less(operation: Operation) -> float:
    """What a model's pump would use less in a year, were its points fitted as a catalogue's are."""
    model, duty = operation.unit.pump, operation.duty
    if not (isinstance(model, ModelEfficiency) and isinstance(model.value, tuple)):
        return 0.0
    try:
        fit = weigh("efficiency", model.value).chosen.curve
    except InputError:
        return 0.0
    flow = np.clip(duty.flow / duty.turning, fit.low, fit.high)
    ratio = model.rated_efficiency(flow) / np.maximum(fit(flow), 0.01)
    mean_kw = np.average(operation.input_kw * (1 - ratio), weights=duty.length_s)
    return float(mean_kw) * YEAR / 3600
