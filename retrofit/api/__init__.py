"""The Python API. `retrofit` exports these names; the modules are private."""

from retrofit.api.results import Results, ScenarioResult
from retrofit.api.study import Study, audit, init, load_study, run
from retrofit.api.zoning import Zones, zones

__all__ = [
    "Results",
    "ScenarioResult",
    "Study",
    "Zones",
    "audit",
    "init",
    "load_study",
    "run",
    "zones",
]
