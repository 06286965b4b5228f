"""The Python API. `retrofit` exports these names; the modules are private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from retrofit.api.calibrating import Calibration, calibrate
    from retrofit.api.designing import Design, design
    from retrofit.api.equipment import FieldTests, Fits, catalogue, field_tests, fit
    from retrofit.api.evaluating import ScenarioEvaluator
    from retrofit.api.optimising import Optimisation, optimise, optimize
    from retrofit.api.results import Results, ScenarioResult
    from retrofit.api.screening import Screening, screen
    from retrofit.api.showing import map_data, pump_data, report_data, station_data, translate
    from retrofit.api.station_curves import StationCurves
    from retrofit.api.study import Study, audit, init, load_study, run
    from retrofit.api.study_file import StudyFile, column_names, schema
    from retrofit.api.sweeping import Sweep, sweep
    from retrofit.api.tariff_choice import Tariffs, tariffs
    from retrofit.api.verifying import Verification, verify
    from retrofit.api.zoning import Zones, zones
    from retrofit.network.controllers.function_controller import ControlState

__all__ = [
    "Calibration",
    "ControlState",
    "Design",
    "FieldTests",
    "Fits",
    "Optimisation",
    "Results",
    "ScenarioEvaluator",
    "ScenarioResult",
    "Screening",
    "StationCurves",
    "Study",
    "StudyFile",
    "Sweep",
    "Tariffs",
    "Verification",
    "Zones",
    "audit",
    "calibrate",
    "catalogue",
    "column_names",
    "design",
    "field_tests",
    "fit",
    "init",
    "load_study",
    "map_data",
    "optimise",
    "optimize",
    "pump_data",
    "report_data",
    "run",
    "schema",
    "screen",
    "station_data",
    "sweep",
    "tariffs",
    "translate",
    "verify",
    "zones",
]

# A module is loaded when one of its names is first used, so that a command loads only its own.
_NAMES_BY_MODULE = {
    "api.calibrating": ("Calibration", "calibrate"),
    "api.designing": ("Design", "design"),
    "api.equipment": ("FieldTests", "Fits", "catalogue", "field_tests", "fit"),
    "api.evaluating": ("ScenarioEvaluator",),
    "api.optimising": ("Optimisation", "optimise", "optimize"),
    "api.results": ("Results", "ScenarioResult"),
    "api.screening": ("Screening", "screen"),
    "api.showing": ("map_data", "pump_data", "report_data", "station_data", "translate"),
    "api.station_curves": ("StationCurves",),
    "api.study": ("Study", "audit", "init", "load_study", "run"),
    "api.study_file": ("StudyFile", "column_names", "schema"),
    "api.sweeping": ("Sweep", "sweep"),
    "api.tariff_choice": ("Tariffs", "tariffs"),
    "api.verifying": ("Verification", "verify"),
    "api.zoning": ("Zones", "zones"),
    "network.controllers.function_controller": ("ControlState",),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"retrofit.{module}"), name)
    raise AttributeError(f"module 'retrofit.api' has no attribute {name!r}")
