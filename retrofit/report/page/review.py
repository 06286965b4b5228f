"""For a reviewer: the methods that were used, the input files and the versions."""

import platform
from collections.abc import Iterator, Sequence
from importlib import metadata

from retrofit.core.phrases import say
from retrofit.core.version import __version__
from retrofit.equipment.pump import PumpModel
from retrofit.network.toolkit import epanet
from retrofit.report.page.render import CodeBlock
from retrofit.report.tables.table import Column, Notes, Table, notes, table
from retrofit.study.files.provenance import Provenance
from retrofit.study.results.case_result import CaseResult

_LONGEST_STUDY = 100_000


def methods(hydraulics: str, outcomes: Sequence[CaseResult], *more: tuple[str, str]) -> list[Notes]:
    """Describe the methods that these cases used. `hydraulics` says how heads were found."""
    first = (say("Hydraulics"), hydraulics)
    return notes("", [first, *_operation(outcomes), *_power(outcomes), *_money(outcomes), *more])


SWEEP = (
    say("Sweep"),
    say(
        "Each row is compared with the baseline under the same conditions. Rows that hold the same "
        "setpoint may share one simulation. The best row is run again in full, and the figures "
        "and charts of one scenario are from that run."
    ),
)
SEARCH = (
    say("Search"),
    say(
        "The answer is run again in full, with nothing reused, and its figures are from that run. "
        "It is called optimal only if every candidate was judged."
    ),
)
DESIGN = (
    say("Design point"),
    say(
        "Speed and trim are found from the point of the full curve that lies on H = k·Q² through "
        "the design point. Bresse's diameter is K·√Q, in m and m³/s. Efficiencies and motor "
        "margins that the study leaves out are Azevedo Netto's (1998)."
    ),
)


def _operation(outcomes: Sequence[CaseResult]) -> Iterator[tuple[str, str]]:
    if any(x.steps and x.steps.held for x in outcomes):
        text = say(
            "At each step the drives take the speed that holds the setpoint, within their limits. "
            "A scenario that falls short of it is infeasible."
        )
        yield say("Control"), text
    if any(x.settled for x in outcomes):
        text = say(
            "The period is repeated, with tank levels and pump states carried over, until a cycle "
            "repeats, the bill is known to 0.1 %, or a limit on work is reached. Annual figures "
            "leave out the warm-up, and limits are judged over the whole run. A band is at 95 %, "
            "from the scatter between blocks of days. It covers the simulation only, not the model "
            "or the prices. The charts and the export show the first period."
        )
        yield say("The year"), text
    elif any(x.run and x.run.network.tanks.size for x in outcomes):
        text = say(
            "Water that the tanks lose over the period is charged to the pumps that lift it, at "
            "their own energy per volume, and a gain is credited. This changes only annual figures."
        )
        yield say("Storage"), text


def _power(outcomes: Sequence[CaseResult]) -> Iterator[tuple[str, str]]:
    units = [x for y in outcomes for x in y.pump_units.values()]
    text = say(
        "Input power is ρ·g·Q·H over the efficiencies of the pump and of any motor and drive, "
        "each at its own load."
    )
    yield say("Power"), text
    if any(isinstance(x.pump, PumpModel) or x.drive for x in units):
        text = say(
            "At relative speed s, H = s²·H₀(Q/s) and P = s³·P₀(Q/s). Unless a pump says otherwise, "
            "its efficiency then falls to 1 − (1 − η₀)·s^−0.1 (Sarbu and Borza, 1998). A model's "
            "single efficiency is kept at any speed."
        )
        yield say("Pump curves"), text
    if any(x.wear for x in outcomes):
        text = say(
            "Curves decline with running hours until an overhaul, and the cash flow follows them "
            "year by year. Wear rings follow Richardson and Hodkiewicz (2011)."
        )
        yield say("Wear"), text


def _money(outcomes: Sequence[CaseResult]) -> Iterator[tuple[str, str]]:
    if any(x.bill and x.bill.priced for x in outcomes):
        text = say(
            "The period is laid over a calendar year, and each meter is billed month by month. "
            "The saving is the cut in the bill, plus the value of any leakage saved, at today's "
            "prices and demand."
        )
        yield say("Bills"), text
    if any(x.life_cycle for x in outcomes[1:]):
        text = say(
            "NPV = Σ Fₜ / (1 + r)ᵗ, where Fₜ is the baseline's cost in year t less the scenario's. "
            "The investment falls in year 0, and other flows at each year's end (NIST Handbook "
            "135). The IRR is the rate at which the NPV is zero. Payback lasts until the balance "
            "is last in debt."
        )
        yield say("Appraisal"), text
    if any(x.risk for x in outcomes[1:]):
        text = say(
            "Inputs are drawn independently, as a Latin hypercube. The tornado moves one input at "
            "a time to the ends of its range."
        )
        yield say("Uncertainty"), text


def inputs(read: Provenance, *, of_a_network: bool) -> list[Table | CodeBlock]:
    """List the input files with their checksums, the versions, and the study's own text."""
    columns = {
        "name": Column(say("File")),
        "size": Column(say("Bytes"), ",.0f"),
        "sha256": Column("SHA-256"),
    }
    versions = {"Retrofit": __version__}
    versions |= {"EPANET": epanet.version()} if of_a_network else {}
    versions |= {"Python": platform.python_version()}
    versions |= {x: metadata.version(x) for x in ("NumPy", "SciPy", "Matplotlib")}
    study = CodeBlock(say("The study file"), read.study_text, folded=True)
    return [
        *table(say("Input files"), columns, map(vars, read.sources)),
        *table(say("Versions"), {x: Column(x) for x in versions}, [versions]),
        *[study] * (0 < len(read.study_text) <= _LONGEST_STUDY),
    ]
