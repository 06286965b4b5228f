"""Which pump-station upgrade pays, and does the network still deliver?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from retrofit.core.errors import InputError, Problem, RetrofitError
from retrofit.core.findings import Finding
from retrofit.core.version import __version__

if TYPE_CHECKING:
    from retrofit import hydraulics, plots
    from retrofit.api import (
        Calibration,
        ControlState,
        Design,
        FieldTests,
        Fits,
        Optimisation,
        Results,
        ScenarioEvaluator,
        ScenarioResult,
        Screening,
        StationCurves,
        Study,
        StudyFile,
        Sweep,
        Tariffs,
        Verification,
        Zones,
        audit,
        calibrate,
        catalogue,
        column_names,
        design,
        field_tests,
        fit,
        init,
        load_study,
        map_data,
        optimise,
        optimize,
        report_data,
        run,
        schema,
        screen,
        sweep,
        tariffs,
        verify,
        zones,
    )
    from retrofit.library import (
        Appraisal,
        Bill,
        Charge,
        CoincidentDemand,
        DemandRatchet,
        Drive,
        FixedCharge,
        KvarDemand,
        Motor,
        OperatingPoint,
        Pipe,
        Pump,
        PumpSet,
        ReactiveCharge,
        Scenario,
        StationChange,
        System,
        Tariff,
        Tax,
        Tiers,
        TimeOfUse,
        appraise,
        irr,
        npv,
    )

__all__ = [
    "Appraisal",
    "Bill",
    "Calibration",
    "Charge",
    "CoincidentDemand",
    "ControlState",
    "DemandRatchet",
    "Design",
    "Drive",
    "FieldTests",
    "Finding",
    "Fits",
    "FixedCharge",
    "InputError",
    "KvarDemand",
    "Motor",
    "OperatingPoint",
    "Optimisation",
    "Pipe",
    "Problem",
    "Pump",
    "PumpSet",
    "ReactiveCharge",
    "Results",
    "RetrofitError",
    "Scenario",
    "ScenarioEvaluator",
    "ScenarioResult",
    "Screening",
    "StationChange",
    "StationCurves",
    "Study",
    "StudyFile",
    "Sweep",
    "System",
    "Tariff",
    "Tariffs",
    "Tax",
    "Tiers",
    "TimeOfUse",
    "Verification",
    "Zones",
    "__version__",
    "appraise",
    "audit",
    "calibrate",
    "catalogue",
    "column_names",
    "design",
    "field_tests",
    "fit",
    "hydraulics",
    "init",
    "irr",
    "load_study",
    "map_data",
    "npv",
    "optimise",
    "optimize",
    "plots",
    "report_data",
    "run",
    "schema",
    "screen",
    "sweep",
    "tariffs",
    "verify",
    "zones",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `retrofit --help` does not wait for NumPy.
    if name in ("hydraulics", "plots"):
        return import_module(f"retrofit.{name}")
    if name in __all__:
        library = import_module("retrofit.library")
        return getattr(library if name in library.__all__ else import_module("retrofit.api"), name)
    raise AttributeError(f"module 'retrofit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
