"""Write the files of a screening's output folder."""

from pathlib import Path

from retrofit.core.errors import InputError
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, plain_data, say
from retrofit.report.documents.formats import REPORT, WORKBOOK, file_names, to_json
from retrofit.report.documents.screening_document import screening_document
from retrofit.report.files.atomic_write import write_all
from retrofit.report.files.comparison_files import RESULTS
from retrofit.report.files.study_text import study_files
from retrofit.screening.results import ScreeningResult

SCREENED_STUDY = "study.toml"
_NOTE = """The screened study, with its measures as scenarios for `retrofit run`.
# To use vendors' quotes, fill in quotes.csv and motor_quotes.csv, and on the next line put
# catalogues = ["quotes.csv", "motor_quotes.csv"]. Then screen this study, into another folder."""


def check_folder(folder: Path, source: Path) -> None:
    """Refuse, before the work, a folder whose study file is the one that was given."""
    if (folder / SCREENED_STUDY).resolve() == source.resolve():
        raise InputError(f"{source} would be overwritten. Choose another folder for --out.")


def write_screening(
    result: ScreeningResult, folder: Path, display: DisplaySettings
) -> tuple[Finding, ...]:
    """Write all that `screen --out` writes."""
    from retrofit.report.workbook.screening import of_screening

    tables = plain_data(result.tables)
    files = study_files(tables, result.origin.folder, folder, SCREENED_STUDY, _NOTE)
    files |= _pages(result, display)
    files[WORKBOOK] = of_screening(result, display)
    files[RESULTS] = to_json(screening_document(result))
    return write_all(folder, files, inputs=result.today.inputs)


def _pages(result: ScreeningResult, display: DisplaySettings) -> dict[str, bytes]:
    """Make the report, the summary, and any duty sheets with their blank catalogues."""
    from retrofit.report.page import board
    from retrofit.report.page.render import Link
    from retrofit.report.page.screening import contents, duty_sheet, summary

    pumps, pages, sheets = list(duty_sheet.proposed_pumps(result)), {}, {}
    for pump, name in zip(
        pumps, file_names((x.project.scenario for x in pumps), "pump"), strict=True
    ):
        text = say("Duty sheet: {measure}", measure=pump.project.proposal.description)
        sheets[pump.project.scenario] = link = Link(text, f"duty_sheets/{name}.html")
        pages[link.path] = duty_sheet.duty_sheet(result, pump, display)
    pages[board.LINK.path] = summary.summary_page(result, display)
    pages[REPORT] = contents.report_page(result, display, [board.LINK], sheets).html()
    files = {name: text.encode() for name, text in pages.items()}
    return files | (duty_sheet.blank_catalogues(display) if pumps else {})
