"""The PNG files of an output folder, by name."""

from retrofit.phrases import Voice
from retrofit.report import design_document, document
from retrofit.report.plots import answers, day, designs, logs, maps, money, sweeps
from retrofit.search.optimiser.answer import Answer
from retrofit.search.swept import Swept
from retrofit.study.design.designer import Designed
from retrofit.study.runner import Comparison


def of_comparison(comparison: Comparison, voice: Voice) -> dict[str, bytes]:
    files, outcomes = {}, comparison.outcomes
    for outcome, name in zip(outcomes, document.folders(comparison), strict=True):
        for logger, row in zip(outcome.loggers, document.loggers(outcome), strict=True):
            assert outcome.run is not None
            files[f"{name}/{row['plot']}"] = day.logger_png(comparison, outcome.run, logger)
        if outcome.risk and outcome.risk.tornado:
            files[f"{name}/tornado.png"] = money.tornado_png(comparison, outcome)
    if any(x.bill and x.bill.priced for x in outcomes):
        files["bills.png"] = money.bills_png(comparison)
    if any(x.risk for x in outcomes[1:]):
        files["npv.png"] = money.npv_png(comparison)
    if comparison.model is None:
        files["power.png"], files["pressure.png"] = logs.both_png(comparison)
    elif any(outcome.bill for outcome in outcomes):
        files["power.png"] = day.power_png(comparison)
        files["pressure.png"] = day.pressure_png(comparison)
    return files


def of_answer(answer: Answer, voice: Voice) -> dict[str, bytes]:
    files = {}
    if any(x["annual_saving"] is not None for x in answer.table("front")):
        files["front.png"] = answers.front_png(answer)
    if answer.comparison.outcomes[-1].bill and answer.parts[-1].kind in ("schedule", "triggers"):
        files["operation.png"] = answers.operation_png(answer.comparison)
    return files


def of_sweep(swept: Swept, voice: Voice) -> dict[str, bytes]:
    if not swept.ranked.size:
        return {}
    return {"sweep.png": sweeps.sweep_png(swept), "pareto.png": sweeps.pareto_png(swept)}


def of_design(designed: Designed, voice: Voice) -> dict[str, bytes]:
    return designs.design_pngs(designed, design_document.document(designed)["pipes"])


def of_zones(comparison: Comparison, voice: Voice) -> dict[str, bytes]:
    return {"zones.png": maps.zones_png(comparison)}
