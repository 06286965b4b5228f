"""Give a result's report and map as plain data, for a program that shows them in its own way."""

from typing import Any

from retrofit.api.calibrating import Calibration
from retrofit.api.designing import Design
from retrofit.api.optimising import Optimisation
from retrofit.api.results import Results
from retrofit.api.screening import Screening
from retrofit.api.station_curves import StationCurves
from retrofit.api.study_file import StudyFile
from retrofit.api.sweeping import Sweep
from retrofit.api.verifying import Verification
from retrofit.core.errors import InputError
from retrofit.core.phrases import DisplaySettings
from retrofit.report.commands.calibration_files import calibration_page
from retrofit.report.commands.station_curves import station_page
from retrofit.report.commands.verification_page import verification_page
from retrofit.report.documents.display import check_display_options, display_for
from retrofit.report.page import contents
from retrofit.report.page.data.blocks import as_shown, page_data
from retrofit.report.page.data.network import map_words, network_data
from retrofit.report.page.data.pumps import curves_data, duty_data
from retrofit.report.page.render import ReportPage
from retrofit.report.page.screening.contents import report_page
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.reader import check_table
from retrofit.study.run.runner import Comparison
from retrofit.study.schema.study import FORMAT, StudySpec

Reported = Results | Screening | Sweep | Design | Calibration | StationCurves | Verification


def report_data(
    result: Reported, *, units: str | None = None, language: str | None = None
) -> dict[str, Any]:
    """Return all that a result's report.html says, as plain data.

    Its texts are ready to show, and its charts are lists of points in the units of their axes.
    The layout follows the report's and may change with it, so take figures from `to_dict`.

    Parameters
    ----------
    result : Results, Screening, Sweep, Design, Calibration, StationCurves or Verification
        What `run`, `audit`, `optimise` or another function with a report has returned.
    units : {"SI", "US"}, optional
        The units to show. By default they are the study's, or else the model's.
    language : {"en", "pt-BR"}, optional
        The language to write in. By default it is the study's.

    Returns
    -------
    dict
        The `title`, the `terms`, the `answer`, the `sections` with their `blocks`, each scenario's
        colour in `colours`, and in `map` the legend and the words that go with `map_data`.

    Examples
    --------
    >>> import retrofit
    >>> results = retrofit.audit("library:Net1", year="repeated")
    >>> retrofit.report_data(results)["answer"]["heading"]
    'The system as it stands'
    """
    page, compared = _page(result, units, language), _network_comparison(result)
    words = as_shown(map_words(compared, page.display), page.display) if compared else None
    return page_data(page) | {"map": words}


def map_data(result: Reported) -> dict[str, Any] | None:
    """Return the layout of a result's network, and every node's pressure by hour, in SI units.

    A model with few or no coordinates gets a schematic layout, and `to_scale` is then False.

    Parameters
    ----------
    result : Results, Screening, Sweep, Design, Calibration, StationCurves or Verification
        A result, as for `report_data`. That of a sweep gives its best row.

    Returns
    -------
    dict or None
        The `layouts`, each with `nodes`, `links` and `stations`, and the `cases`, each with the
        number of its `layout`, the places of the `closed` links between its zones and of what it
        has `changed`, and its `pressures_m` by hour and node. A node that is cut off has None. The
        whole is None for a result that ran no network.

    Examples
    --------
    >>> import retrofit
    >>> found = retrofit.map_data(retrofit.audit("library:Net1", year="repeated"))
    >>> found["layouts"][0]["nodes"]["id"][:2], len(found["cases"][0]["pressures_m"])
    (['10', '11'], 25)
    """
    compared = _network_comparison(result)
    return network_data(compared) if compared else None


def pump_data(
    study: StudyFile, name: str, *, units: str = "SI", language: str = "en"
) -> dict[str, Any]:
    """Return a pump's points and fitted curves as plain data, in the form of `report_data`.

    Only the study's pumps, motors and catalogues are read, so the rest may be unfinished.

    Parameters
    ----------
    study : StudyFile
        The study that names the pump.
    name : str
        A pump of the study, of its catalogues or of the library.
    units : {"SI", "US"}, default "SI"
        The units to show.
    language : {"en", "pt-BR"}, default "en"
        The language to write in.

    Returns
    -------
    dict
        The `charts` of the curves that the pump has, and the `notes` on their fit.

    Examples
    --------
    >>> found = pump_data(StudyFile("town.toml", "format = 1"), "library:Mark DY")
    >>> found["charts"][0]["title"]
    'Head'
    """
    asked, tables = check_display_options(units, language), study.tables or {}
    own: dict[str, Any] = {x: tables[x] for x in ("catalogues", "pumps", "motors") if x in tables}
    spec = check_table(StudySpec, {"format": FORMAT, **own}, study._origin)
    # A pump with head points alone has a head curve to show.
    catalogue = Catalogue(spec, study._origin, checked=False, efficiency_if_none="by size")
    display = DisplaySettings(asked.units or "SI", asked.language)
    return curves_data(catalogue.pump(name), catalogue.sheet(name).points, display)


def station_data(
    results: Results, station: str, *, units: str | None = None, language: str | None = None
) -> dict[str, Any]:
    """Return where a station's pumps work in the last scenario and today, as plain data.

    Parameters
    ----------
    results : Results
        What `run` has returned. With no scenario, only today is shown.
    station : str
        The name of one of the study's stations.
    units : {"SI", "US"}, optional
        The units to show. By default they are the study's, or else the model's.
    language : {"en", "pt-BR"}, optional
        The language to write in. By default it is the study's.

    Returns
    -------
    dict
        In the form of `report_data`: the `charts` of the operating points on the pumps' curves,
        the key figures as `tiles`, and the `notes` on what the scenario does wrong.

    Examples
    --------
    >>> import retrofit
    >>> found = station_data(retrofit.run("scenarios/design_loureiro.toml"), "main")
    >>> found["tiles"][0]["label"]
    'Energy a year'
    """
    compared = results._comparison
    return duty_data(compared, station, display_for(compared, units, language))


def _page(result: Reported, units: str | None, language: str | None) -> ReportPage:
    def display(found: Any) -> Any:
        return display_for(found, units, language)

    match result:
        case Optimisation():
            return contents.of_answer(result._answer, display(result._comparison))
        case Results():
            return contents.of_comparison(result._comparison, display(result._comparison))
        case Screening():
            return report_page(result._result, display(result._result.today), (), {})
        case Sweep():
            return contents.of_sweep(result._swept, result._best_row, display(result._swept))
        case Design():
            return contents.of_design(result._designed, display(result._designed))
        case Calibration():
            return calibration_page(result._result, display(result._result))
        case StationCurves():
            return station_page(result._result, display(result._result))
        case Verification():
            return verification_page(result._result, display(result._result))
    raise InputError(f"A {type(result).__name__} has no report. Give what `run` returns.")


def _network_comparison(result: Reported) -> Comparison | None:
    found = None
    if isinstance(result, Results):
        found = result._comparison
    elif isinstance(result, Screening):
        found = result._result.today
    elif isinstance(result, Sweep):
        found = result._best_row
    return found if found and found.source.model else None


def translate(text: str, *, units: str = "SI", language: str = "en") -> str:
    """Write the step that a `progress` function is given in other units or another language.

    Parameters
    ----------
    text : str
        The step, as it was given. Other text, such as a scenario's name, is returned as it is.
    units : {"SI", "US"}, default "SI"
        The units to show.
    language : {"en", "pt-BR"}, default "en"
        The language to write in.

    Returns
    -------
    str
        The same step, for that reader.

    Examples
    --------
    >>> def show(step, share):
    ...     print(translate(step, language="pt-BR"), f"{share:.0%}")
    >>> show("New pump", 0.5)
    New pump 50%
    """
    asked = check_display_options(units, language)
    return DisplaySettings(asked.units or "SI", asked.language)(text)
