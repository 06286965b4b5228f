"""The public library: equipment, pipes, tariffs and money as objects that need no study.

`retrofit` exports these names; the modules are private.
"""

from retrofit.finance.appraisal import Appraisal
from retrofit.library.cash_flows import appraise, irr, npv
from retrofit.library.pipelines import OperatingPoint, Pipe, System
from retrofit.library.pump_sets import Drive, Motor, PumpSet
from retrofit.library.pumps import Pump
from retrofit.library.scenarios import Scenario, StationChange

__all__ = [
    "Appraisal",
    "Drive",
    "Motor",
    "OperatingPoint",
    "Pipe",
    "Pump",
    "PumpSet",
    "Scenario",
    "StationChange",
    "System",
    "appraise",
    "irr",
    "npv",
]
