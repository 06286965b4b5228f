"""Each notebook runs in a real kernel, shows a table and a plot, and leaves no file behind."""

import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from tests.made_up import ROOT

NAMES = [
    "santa_fe",
    "zones_and_leakage",
    "sweep_and_optimise",
    "fit_pump_and_motor",
    "pump_and_pipeline",
]


def test_no_notebook_is_left_out():
    assert {x.stem for x in (ROOT / "notebooks").glob("*.ipynb")} == set(NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_runs(name, tmp_path, monkeypatch):
    for folder in ("scenarios", "networks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (here := tmp_path / "notebooks").mkdir()
    # Neither a user's own "python3" kernel nor their choice of backend may stand in.
    for variable in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    book = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in book.cells), "clear the outputs"

    NotebookClient(book, timeout=600, resources={"metadata": {"path": here}}).execute()
    shown = [x.get("data", {}) for cell in book.cells for x in cell.get("outputs", ())]
    assert any("<table" in x.get("text/html", "") for x in shown)
    assert any("image/png" in x for x in shown)
    assert list(here.iterdir()) == []
