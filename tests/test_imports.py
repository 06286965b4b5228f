"""A command loads only the libraries that it uses."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_a_run_with_its_files_needs_neither_pandas_nor_scipy(tmp_path):
    study = Path(__file__).parents[1] / "scenarios" / "santa_fe.toml"
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "retrofit",
        "run",
        study,
        "--out",
        tmp_path,
    ]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "matplotlib" in loaded
    assert not loaded & {"pandas", "scipy", "pint", "holidays", "wntr", "matplotlib.pyplot"}


@pytest.mark.slow
def test_networkx_waits_for_a_network():
    code = "import sys, retrofit.report.terminal.commands; sys.exit('networkx' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
