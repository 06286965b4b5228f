"""The results of a run, for the baseline and for each scenario."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retrofit.core.errors import InputError, RetrofitError, suggest
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, plain_data
from retrofit.core.units import HOUR
from retrofit.network.model.interop import to_wntr
from retrofit.network.simulation import series
from retrofit.report.documents import bills, comparison_document, finance, frames
from retrofit.report.documents.display import display_for
from retrofit.report.documents.totals import pump_totals
from retrofit.report.documents.zones import zone_node_rows, zone_rows
from retrofit.report.files import comparison_files
from retrofit.report.verdicts.comparison import verdict
from retrofit.report.verdicts.doubts import with_checklist
from retrofit.study.comparison.compare import best_first, increment
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.keys import ResultKeys
from retrofit.study.results.summary import SUMMARY_KEYS, summary
from retrofit.study.run.runner import Comparison
from retrofit.study.sources.base import NO_NETWORK

if TYPE_CHECKING:
    from pandas import DataFrame

StrPath = str | os.PathLike[str]


class UnknownScenarioError(InputError, KeyError):
    """No scenario has that name. It is also a KeyError, whose text would otherwise be in quotes."""

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True, repr=False, eq=False)
class ScenarioResult(ResultKeys, Mapping[str, Any]):
    """The result of the baseline or of one scenario.

    Each result key is an attribute, such as `npv` or `annual_cost`, with its unit in its name. A
    figure that the case does not have is None. The result is also a mapping of all that ``--json``
    prints for the scenario. Its DataFrames are in SI units.

    Examples
    --------
    >>> import retrofit
    >>> results = retrofit.run("scenarios/design_loureiro.toml")
    >>> drive = results["drive"]
    >>> drive.status, round(drive.annual_saving), drive.npv == drive["npv"]
    ('ok', 895, True)
    """

    _comparison: Comparison
    _outcome: CaseResult

    # A result equals only the same case of the same run, so it can be hashed, unlike most mappings.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, ScenarioResult) and self._outcome is other._outcome

    def __hash__(self) -> int:
        return id(self._outcome)

    @cached_property
    def _document(self) -> dict[str, Any]:
        return comparison_document.scenario(self._outcome)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return summary(self._outcome)

    def __getitem__(self, key: str) -> Any:
        # The summary is much quicker to make than the whole document.
        return plain_data((self._summary if key in SUMMARY_KEYS else self._document)[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._document)

    def __len__(self) -> int:
        return len(self._document)

    def __repr__(self) -> str:
        return f"<ScenarioResult {self.name!r}: {self.status}>"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_scenario(self._comparison, self._outcome)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What there is to doubt or to know about this result, worst first."""
        return self._outcome.findings

    @property
    def pumps(self) -> "DataFrame":
        """The flow, head, speed and power of each pump at each step, as in pumps.csv."""
        return frames.pumps(self._outcome)

    @property
    def pump_totals(self) -> "DataFrame":
        """Each pump's hours, starts, volume, energy and cost over the period."""
        return frames.indexed_frame(pump_totals(self._outcome), "pump")

    @property
    def setpoints(self) -> "DataFrame":
        """Each controlled station's speeds, hours at a limit and worst miss of its setpoint."""
        return frames.indexed_frame(comparison_document.setpoints(self._outcome), "station")

    @property
    def zones(self) -> "DataFrame":
        """Each pressure zone's pressures, velocities and volumes, and what feeds it.

        Today's zones keep their names. A part that this case splits off Z1 is Z1b.
        """
        return frames.indexed_frame(zone_rows(self._outcome), "zone")

    @property
    def zone_nodes(self) -> "DataFrame":
        """The `zone` of each node in this case."""
        return frames.indexed_frame(zone_node_rows(self._outcome), "node")

    @property
    def checks(self) -> list[dict[str, Any]]:
        """The `kind` of each check of [checks], whether it `passed`, and its `message`."""
        return plain_data(list(comparison_document.checks(self._outcome)))

    @property
    def fire_flows(self) -> "DataFrame":
        """What each node of the fire check can draw, at which hour, and what limits it."""
        return frames.indexed_frame(comparison_document.fire_flows(self._outcome), "node")

    @property
    def loggers(self) -> "DataFrame":
        """The model's bias and RMSE at each logger. Only the baseline has any."""
        return frames.indexed_frame(comparison_document.loggers(self._outcome), "node")

    @property
    def scada(self) -> "DataFrame":
        """The model's bias and RMSE at each tag of [scada]. Only the baseline has any."""
        return frames.indexed_frame(comparison_document.scada(self._outcome), "tag")

    @property
    def pressures(self) -> "DataFrame":
        """The lowest and highest customer's pressure, and what each drive holds, by hour.

        For a log or a pipeline, it has the station's flow, head and power.
        """
        return frames.pressures(self._outcome)

    @property
    def tank_levels(self) -> "DataFrame":
        """Each tank's level in m, by hour."""
        return frames.tank_levels(self._outcome)

    @property
    def wear(self) -> "DataFrame":
        """The cost of wear and the overhaul interval of least cost, by station that wears."""
        return frames.indexed_frame(comparison_document.wear(self._outcome), "station")

    @property
    def real_bill(self) -> "DataFrame":
        """The billed and the computed figures, by item. Only the baseline has any."""
        return frames.indexed_frame(map(asdict, self._outcome.real_bill), "item")

    @property
    def cash_flow(self) -> "DataFrame":
        """The cash flow against the baseline, by year. It is empty where there is no NPV."""
        return frames.indexed_frame(finance.cash_flow(self._outcome), "year")

    @property
    def bills(self) -> "DataFrame":
        """The year's twelve bills, by meter and month."""
        return frames.indexed_frame(bills.month_rows(self._outcome), "meter", "month")

    @property
    def bill_items(self) -> "DataFrame":
        """Each line of the year's bills, with its quantity and price."""
        return frames.indexed_frame(bills.item_rows(self._outcome), "meter", "month")

    @property
    def tornado(self) -> "DataFrame":
        """The NPV at each end of each input's range, widest first. It needs [uncertainty]."""
        return frames.indexed_frame(finance.tornado(self._outcome), "input")

    def node_series(self, quantity: str = "pressure_m") -> "DataFrame":
        """Return a quantity at every node and step, by hours from the start and by node ID.

        The first call for a quantity simulates the period again from the model in memory, so a
        run that never asks costs no more. A station's Python function is not called again.

        Parameters
        ----------
        quantity : {"pressure_m", "head_m", "demand_m3h"}, default "pressure_m"
            A tank's pressure is its level. As in EPANET, a junction's demand includes its leaks,
            and that of a tank or reservoir is its net inflow.

        Examples
        --------
        >>> import retrofit
        >>> today = retrofit.audit("library:Net1", year="repeated").baseline
        >>> round(today.node_series("pressure_m")["2"].max())
        43
        """
        return self._series(quantity, series.NODE_QUANTITIES, "node")

    def link_series(self, quantity: str = "flow_m3h") -> "DataFrame":
        """Return a quantity in every link and step, by hours from the start and by link ID.

        It is found as `node_series` is.

        Parameters
        ----------
        quantity : {"flow_m3h", "velocity_ms"}, default "flow_m3h"
            A flow is negative from the link's end node to its start. A velocity has no sign, and
            is zero in a pump.

        Examples
        --------
        >>> import retrofit
        >>> today = retrofit.audit("library:Net1", year="repeated").baseline
        >>> round(today.link_series("flow_m3h").loc[0, "9"])
        424
        """
        return self._series(quantity, series.LINK_QUANTITIES, "link")

    @cached_property
    def _found_series(self) -> dict[str, "DataFrame"]:
        return {}

    def _series(self, name: str, known: dict[str, series.SeriesQuantity], kind: str) -> "DataFrame":
        outcome = self._outcome
        if not (isinstance(name, str) and name in known):
            choices = ", ".join(f'"{x}"' for x in known)
            raise InputError(f"A {kind} has no series {name!r}. Give one of {choices}.")
        if self._comparison.source.model is None:
            raise InputError(NO_NETWORK)
        if not (outcome.steps and outcome.run and outcome.scenario_model):
            reason = outcome.findings[0].message
            raise RetrofitError(f'Scenario "{outcome.case.name}" has no series: {reason}')
        if name not in self._found_series:
            run, inp = outcome.run, outcome.scenario_model.simulated
            ids, values = series.element_series(inp, run, known[name])
            table = frames.frame(values, index=run.start_s / HOUR, columns=ids)
            self._found_series[name] = table.rename_axis(index="time_h", columns=kind)
        return self._found_series[name].copy()

    def to_inp(self) -> str:
        """Return this scenario as the text of an EPANET model, as in network.inp.

        Examples
        --------
        >>> import retrofit
        >>> results = retrofit.audit("library:Net1", year="repeated")
        >>> "[PUMPS]" in results.baseline.to_inp()
        True
        """
        return self._comparison.source.export(self._outcome, self._comparison.title).inp.text

    def to_wntr(self) -> Any:
        """Return this scenario as a new WNTR WaterNetworkModel.

        Examples
        --------
        >>> import retrofit
        >>> results = retrofit.audit("library:Net1", year="repeated")
        >>> results.baseline.to_wntr().pump_name_list
        ['9']
        """
        return to_wntr(self._comparison.source.export(self._outcome, self._comparison.title).inp)


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """A finished study, as `run` and `audit` return it.

    Index it by a scenario's name or position for a ScenarioResult, or iterate over it. The baseline
    comes first.

    Examples
    --------
    >>> import retrofit
    >>> results = retrofit.run("scenarios/design_loureiro.toml")
    >>> [result.name for result in results]
    ['baseline', 'drive', 'trimmed impeller', 'valve open']
    """

    _comparison: Comparison

    def __iter__(self) -> Iterator[ScenarioResult]:
        return (ScenarioResult(self._comparison, x) for x in self._comparison.outcomes)

    def __len__(self) -> int:
        return len(self._comparison.outcomes)

    def __contains__(self, name: object) -> bool:
        return any(x.case.name == name for x in self._comparison.outcomes)

    def __getitem__(self, key: str | int) -> ScenarioResult:
        named = {str(result._outcome.case.name): result for result in self}
        if not isinstance(key, str):
            return list(named.values())[key]
        if key not in named:
            raise UnknownScenarioError(f'No scenario "{key}". {suggest(key, named, "scenarios")}')
        return named[key]

    def __repr__(self) -> str:
        shown = self.summary[["status", "annual_energy_kwh", "annual_cost", "annual_saving", "npv"]]
        return f"{self._comparison.title}\n{shown.round(0).to_string()}"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_comparison(self._comparison)

    @property
    def baseline(self) -> ScenarioResult:
        """The result for the station as it is today."""
        return self[0]

    @property
    def summary(self) -> "DataFrame":
        """Every result key by scenario, in the study's order. NaN stands for null."""
        return frames.summary(self._comparison.outcomes)

    @property
    def ranking(self) -> "DataFrame":
        """The summary without the baseline: feasible scenarios first, best first."""
        return self.summary.loc[[x.case.name for x in best_first(self._comparison.outcomes[1:])]]

    @property
    def findings(self) -> "DataFrame":
        """Every scenario's findings, with a row for each."""
        rows = [(x.name, f.code, f.severity, str(f.message)) for x in self for f in x.findings]
        return frames.frame(rows, columns=["scenario", "code", "severity", "message"])

    @property
    def verdict(self) -> str:
        """Which scenario pays best, in a sentence. With [checks], it lists what was checked."""
        return str(with_checklist(verdict(self._comparison), self._comparison))

    @property
    def recommended(self) -> str | None:
        """The name of the scenario that pays best, if its NPV is surely above zero; else None.

        It must be feasible and free of errors, at today's demand, and have an `investment`.
        """
        found = self._comparison.decision.recommended
        return str(found.case.name) if found else None

    @property
    def draws(self) -> "DataFrame":
        """The NPV of each scenario in each draw. It needs [uncertainty]."""
        return frames.frame({x.case.name: x.risk.npvs for x in self._comparison.outcomes if x.risk})

    @property
    def simulation_count(self) -> int:
        """How many times EPANET simulated the network for these results.

        Long runs and later years count too. Scenarios with the same hydraulics share a simulation,
        and a log or a pipeline needs none.
        """
        return self._comparison.simulation_count

    def increment(self, scenario: str, over: str) -> dict[str, Any]:
        """Work out what one scenario adds to another: its further investment, saving, NPV and IRR.

        Parameters
        ----------
        scenario : str
            The name of the dearer scenario.
        over : str
            The name of the one to compare it with. Both need an NPV, at the same demand.

        Examples
        --------
        >>> import retrofit
        >>> results = retrofit.run("scenarios/design_loureiro.toml")
        >>> round(results.increment("drive", over="trimmed impeller")["npv"])
        -14020
        """
        ours, theirs = self[scenario]._outcome, self[over]._outcome
        found = increment(ours, theirs, self._comparison.settings.valuation)
        growths = {x.case.network_changes.demand_growth for x in (ours, theirs)}
        if found is None or len(growths) > 1:
            raise InputError(
                f'"{scenario}" and "{over}" must both have an NPV, at the same demand.'
            )
        return finance.increment(found)

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data.

        Examples
        --------
        >>> import retrofit
        >>> results = retrofit.run("scenarios/design_loureiro.toml")
        >>> results.to_dict()["scenarios"][0]["name"]
        'baseline'
        """
        return plain_data(comparison_document.document(self._comparison))

    def to_html(self, *, units: str | None = None, language: str | None = None) -> str:
        """Return the text of report.html.

        Parameters
        ----------
        units : {"SI", "US"}, optional
            The units to show. By default they are the study's, or else the model's.
        language : {"en", "pt-BR"}, optional
            The language to write in. By default it is the study's.
        """
        return self._page(display_for(self._comparison, units, language))

    def _page(self, display: DisplaySettings) -> str:
        from retrofit.report import page

        return page.of_comparison(self._comparison, display).html()

    def write(
        self, folder: StrPath, *, units: str | None = None, language: str | None = None
    ) -> tuple[Finding, ...]:
        """Write the files that the command writes with ``--out``: all of them, or none.

        Parameters
        ----------
        folder : path
            Where to write. It is made if need be.
        units : {"SI", "US"}, optional
            The units to show. By default they are the study's, or else the model's.
        language : {"en", "pt-BR"}, optional
            The language to write in. By default it is the study's.

        Returns
        -------
        tuple of Finding
            One for each network.inp that does not reproduce its scenario closely, and one if files
            that Retrofit did not write, or that were edited since, were moved aside.
        """
        return self._write(Path(folder), display_for(self._comparison, units, language))

    def _write(self, folder: Path, display: DisplaySettings) -> tuple[Finding, ...]:
        return comparison_files.write_results(self._comparison, folder, display)
