"""Check the design point of a station that names no pump: its suction and the study's limits."""

from collections.abc import Iterator

import numpy as np

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, value
from retrofit.core.phrases import say
from retrofit.piping.checks import check_regime, check_system
from retrofit.piping.system import Pipework, series_loss
from retrofit.station.suction import Suction
from retrofit.study.design.requirements import DesignRequirements
from retrofit.study.sources.intakes import pipeline_intake
from retrofit.study.sources.pipeline.cases import check_pump_level
from retrofit.study.sources.pipeline.checks import check_velocities

_LITTLE_NPSH_M = 2.0


def each_flow(requirements: DesignRequirements, system: Pipework) -> list[float]:
    """Return the flow through each pump at the design flow, in m³/s."""
    return [system.pump_duty(requirements.flow or 0.0, requirements.count)[0]] * requirements.count


def npsh_available(requirements: DesignRequirements, system: Pipework) -> float | None:
    """Return the NPSH available in m at the worst placed pump, if the suction lift is known."""
    each = each_flow(requirements, system)[0]
    branches = map(system.branch, range(1 if system.series else requirements.count))
    lost = series_loss(system.suction, requirements.flow or 0.0) - system.suction_pressure
    lost += max(float(series_loss(x.suction, each)) for x in branches)
    intake = pipeline_intake(
        Suction(**vars(requirements.today.suction)), requirements.site, system.lift, lost
    )
    return value(intake.at_no_lift(np.array(each), 1.0) + intake.head)


def check_unpumped(requirements: DesignRequirements, system: Pipework) -> Iterator[Finding]:
    """Check the pipes, the discharge pressure and the NPSH at the design flow."""
    assert requirements.flow
    limits, flows = requirements.limits, each_flow(requirements, system)
    check_pump_level(limits, [system], requirements.origin)
    yield from check_system(system, requirements.count)
    yield from check_regime(system, requirements.flow, flows)
    yield from check_velocities(system, [(requirements.flow, flows)], limits)
    pressure = system.inlet(requirements.flow) + float(system.head(requirements.flow))
    if limits.min_pressure is not None and pressure < limits.min_pressure:
        message = say(
            "The discharge pressure would be {pressure:,.1f pressure}, under "
            "{limit:,.4g pressure}.",
            pressure=pressure,
            limit=limits.min_pressure,
        )
        yield Finding(Code.PRESSURE_LOW, "error", message)
    if limits.max_pressure is not None and pressure > limits.max_pressure:
        message = say(
            "The discharge pressure would be {pressure:,.1f pressure}, over {limit:,.4g pressure}.",
            pressure=pressure,
            limit=limits.max_pressure,
        )
        yield Finding(Code.PRESSURE_HIGH, "error", message)
    margin = limits.fitness.min_npsh_margin or 0.0
    if (
        npsh := npsh_available(requirements, system)
    ) is not None and npsh - margin < _LITTLE_NPSH_M:
        message = say(
            "The NPSH available is {npsh:,.2f head}, which few pumps can work with."
            if npsh > margin
            else "The NPSH available is {npsh:,.2f head}, which no pump can work with.",
            npsh=npsh,
        )
        message += " " + say("Lower the pump, cut the suction loss, or use a submersible.")
        yield Finding(Code.NPSH_MARGIN, "warning" if npsh > margin else "error", message)
