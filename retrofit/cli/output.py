"""Printing and writing a command's results."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from retrofit.core.finding_codes import Code

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from retrofit.api import FieldTests, Fits, Results
    from retrofit.core.phrases import DisplaySettings
    from retrofit.report.terminal.console import Terminal


def report_equipment(
    result: "Fits | FieldTests", show: Callable[[], None], out: Path | None, as_json: bool
) -> None:
    """Print a small command's result, or its JSON, and write its files if asked."""
    if not as_json:
        show()
    if out is not None:
        result.write(out)
    hint = "Add --out DIR for the plots." if out is None else f"The figures and plots are in {out}"
    print_result(result.to_dict(), f"\n{hint}", as_json)


def print_result(document: object, hint: str, as_json: bool) -> None:
    """Print a command's last output: its JSON document, or else a hint about its files."""
    print(json.dumps(document, indent=2) if as_json else hint)


def make_terminal() -> "Terminal":
    """Make the console, which is 100 columns wide when the output is not a terminal."""
    from retrofit.report.terminal.console import Terminal

    return Terminal(width=None if sys.stdout.isatty() else 100)


class OutputOptions:
    """How results are to be shown. A bad option is refused before any work is done."""

    def __init__(self, units: str | None, language: str | None, as_json: bool) -> None:
        self.options, self.as_json = {"units": units, "language": language}, as_json
        if units is not None or language is not None:
            from retrofit.report.documents.display import check_display_options

            check_display_options(units, language)

    def display(self, found: Any) -> "DisplaySettings":
        """Return the units and language in which to show these results."""
        from retrofit.report.documents.display import display_for

        return display_for(found, **self.options)

    def console(self, found: Any) -> "Terminal":
        """Make a console that shows these results in the chosen units and language."""
        console = make_terminal()
        console.display = self.display(found)
        return console


def files_hint(out: Path | None, what: str) -> str:
    """Say where the files are, or how to ask for them."""
    if out is None:
        return "\nAdd --out DIR for the report, the workbook and the plots."
    return f"\nThe {what} are in {out}\nThe report is {out / 'report.html'}"


def report_comparison(
    results: "Results", show: Callable[..., None], out: Path | None, output: OutputOptions
) -> None:
    """Print a comparison or its JSON, write its files if asked, and exit 1 if a case failed."""
    # The figures are shown even if the folder then proves unwritable.
    if not output.as_json:
        show(output.console(results._comparison), results._comparison)
    for finding in results.write(out, **output.options) if out is not None else ():
        if finding.code != Code.MOVED_ASIDE:  # that one is logged, by every command
            print(f"Warning: {finding.message}", file=sys.stderr)
    models = " and each scenario's network.inp" if results._comparison.source.has_export else ""
    if output.as_json:
        print(json.dumps(results.to_dict(), indent=2))
    elif out is not None:
        print(files_hint(out, f"results, with plots{models},"))
    exit_if_failed(results)


def exit_if_failed(results: "Results") -> None:
    """Name each case that failed on standard error, and then exit with status 1."""
    if failed := [result for result in results if result.status == "failed"]:
        for result in failed:
            print(f"{result.name} failed: {result.findings[0].message}", file=sys.stderr)
        raise typer.Exit(1)


def progress_bar() -> "AbstractContextManager[Callable[[str, float], None]]":
    """Show a progress bar while the block runs, and yield the function that moves it."""
    from retrofit.report.terminal.progress import progress_display

    return progress_display()
