"""The design point where no pump is named: its suction, and the study's limits."""

from collections.abc import Iterator

import numpy as np

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, value
from retrofit.core.phrases import say
from retrofit.piping.checks import check_regime, check_system
from retrofit.piping.system import Pipework, loss
from retrofit.station.suction import Suction
from retrofit.study.design.requirements import DesignRequirements
from retrofit.study.files.origin import Origin
from retrofit.study.scenarios.cases import make_limits
from retrofit.study.sources.intakes import piped_intake
from retrofit.study.sources.pipeline.cases import check_level
from retrofit.study.sources.pipeline.checks import check_velocities

_LITTLE_NPSH_M = 2.0


def each_flow(brief: DesignRequirements, system: Pipework) -> list[float]:
    return [system.of_each(brief.flow or 0.0, brief.count)[0]] * brief.count


def npsh_available(brief: DesignRequirements, system: Pipework) -> float | None:
    """At the worst placed pump."""
    each = each_flow(brief, system)[0]
    branches = map(system.branch, range(1 if system.series else brief.count))
    lost = loss(system.suction, brief.flow or 0.0) - system.suction_pressure
    lost += max(float(loss(x.suction, each)) for x in branches)
    intake = piped_intake(Suction(**vars(brief.today.suction)), brief.spec.site, system.lift, lost)
    return value(intake.at_no_lift(np.array(each), 1.0) + intake.head)


def check_unpumped(
    brief: DesignRequirements, system: Pipework, origin: Origin
) -> Iterator[Finding]:
    assert brief.flow
    limits, flows = make_limits(brief.spec.limits, origin), each_flow(brief, system)
    check_level(limits, [system], origin)
    yield from check_system(system, brief.count)
    yield from check_regime(system, brief.flow, flows)
    yield from check_velocities(system, [(brief.flow, flows)], limits)
    pressure = system.inlet(brief.flow) + float(system.head(brief.flow))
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
    margin = brief.spec.limits.min_npsh_margin or 0.0
    if (npsh := npsh_available(brief, system)) is not None and npsh - margin < _LITTLE_NPSH_M:
        message = say(
            "The NPSH available is {npsh:,.2f head}, which few pumps can work with."
            if npsh > margin
            else "The NPSH available is {npsh:,.2f head}, which no pump can work with.",
            npsh=npsh,
        )
        message += " " + say("Lower the pump, cut the suction loss, or use a submersible.")
        yield Finding(Code.NPSH_MARGIN, "warning" if npsh > margin else "error", message)
