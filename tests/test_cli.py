import json
import os
import subprocess
import sys

import pytest

from tests.made_up import INPUTS, ROOT, booster

FIXED_KEYS = {
    *("name", "status", "hours", "energy_kwh", "volume_m3", "energy_cost", "peak_kw"),
    *("annual_energy_kwh", "annual_demand_cost", "annual_cost", "annual_saving"),
    *("demand_reduction_kw", "investment", "npv", "irr", "discounted_payback_years"),
    *("min_pressure_m", "max_pressure_m", "findings"),
}
# No build of EPANET balances a network in one trial.
UNBALANCED = booster().replace("[OPTIONS]", "[OPTIONS]\nTRIALS 1\nUNBALANCED STOP")


def process(*arguments, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        stdout=stdout,
        stderr=subprocess.PIPE,
        env=os.environ | environment,
    )


@pytest.mark.slow
def test_json_is_all_that_reaches_standard_output(tmp_path):
    # A real process, because EPANET's own prints are flushed only at its exit.
    study = tmp_path / "study.toml"
    study.write_text(
        'format = 1\nnetwork = { file = "library:ky4" }\n'
        'stations.s = { links = ["~@Pump-2"], drive = "typical" }\n'
    )
    done = process("-m", "retrofit", "run", study, "--json", "--out", tmp_path / "out")
    document = json.loads(done.stdout)
    assert (done.returncode, document["format"]) == (0, 1)
    assert document["scenarios"][0].keys() >= FIXED_KEYS
    assert document == json.loads((tmp_path / "out/results.json").read_text())


def test_help_loads_nothing_heavy():
    done = process("-X", "importtime", "-m", "retrofit", "--help")
    assert b"audit" in done.stdout
    assert not [name for name in (b"numpy", b"pandas", b"pydantic") if name in done.stderr]


@pytest.mark.slow
def test_a_console_without_unicode_still_gets_the_figures():
    done = process("-m", "retrofit", "audit", INPUTS / "cp1252.inp", PYTHONIOENCODING="ascii")
    # A slow machine also prints its progress there.
    errors = [x for x in done.stderr.splitlines() if not x.partition(b"%")[0].strip().isdigit()]
    assert (done.returncode, errors) == (0, [])
    assert b"292.6" in done.stdout


def test_run_prints_the_readmes_table_and_writes_nothing_unasked(command, tmp_path):
    status, out, _ = command("run", ROOT / "scenarios/santa_fe.toml")
    table = (ROOT / "README.md").read_text("utf-8").split("```text\n")[-1].split("```")[0]
    assert status == 0
    assert all(part in out for part in table.split("\n\n"))
    assert len(out.splitlines()) <= 37  # --out adds three
    assert "never pays back" in command("run", ROOT / "scenarios/santa_fe.toml", "--full")[1]
    assert not list(tmp_path.iterdir())


def test_zones_prints_and_maps(command, save, tmp_path):
    status, out, _ = command("zones", "library:Net3", "--preset", "NBR 12218", "--out", "map")
    assert status == 0
    assert "pump 10 from Lake" in out
    assert "Pressure is over 71.12 psi" in out  # Net3 is in US units
    assert (tmp_path / "map/zones.png").exists()
    status, out, _ = command("zones", "library:Net3", "--min-pressure", "40 psi", "--json")
    assert json.loads(out)["zones"][0]["junction_hours_under"] > 0
    assert command("zones", "library:Net3", "--min-pressure", "10")[0] == 2
    assert command("zones", save(UNBALANCED))[0] == 1


def test_audit_compares_with_loggers(command, save):
    log = save("time (h),Out (m)\n1,56.6\n2,54.6\n", ".csv")  # the pump gives 57.6 m
    status, out, _ = command("audit", save(booster()), "--loggers", log)
    assert status == 0
    assert ["Out", "2", "2.00", "2.24"] in [line.split() for line in out.splitlines()]


def test_audit_takes_a_duration(command):
    status, out, _ = command("audit", INPUTS / "snapshot.inp", "--duration", "48 h", "--json")
    assert status == 0
    assert json.loads(out)["scenarios"][0]["energy_kwh"] == pytest.approx(2 * 292.575, rel=1e-5)


def test_init_then_run(command):
    status, out, _ = command("init", "library:Net3", "--json")
    written = json.loads(out)
    assert (status, written["stations"]) == (0, {"10": ["10"], "335": ["335"]})
    assert command("run", written["study"])[0] == 0


def test_names_are_not_markup(command, save):
    assert "[/red]" in command("audit", save(booster("x[/red] Sump Out HEAD old")))[1]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["audit", "missing.inp"], "missing.inp: no such file"),
        (["audit", INPUTS / "decimal_comma.inp"], "line 11"),
        (["audit", "library:Net1", "--duration", "24"], "duration: 24 needs a unit"),
        (["audit", "library:Net1", "--encoding", "klingon"], "is not an encoding"),
        (["audit", "library:Net1", "--out", INPUTS / "clean.inp"], "cannot write"),
        (["run", INPUTS / "clean.inp"], "a model, not a study"),
        (["init", "library:Nowhere"], "EPyT installs"),
    ],
)
def test_bad_input_is_exit_2_and_one_line(command, arguments, says):
    status, out, err = command(*arguments, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert says in err


def test_a_failed_simulation_is_exit_1_with_its_results(command, save, tmp_path):
    status, out, err = command("audit", save(UNBALANCED), "--json", "--out", "out")
    assert (status, json.loads(out)["scenarios"][0]["status"]) == (1, "failed")
    assert "--unbalanced continue" in err
    assert (tmp_path / "out/results.json").exists()


@pytest.mark.usefixtures("fast_clock")
def test_long_work_shows_progress_on_standard_error(command):
    _, out, err = command("audit", "library:Net3", "--json")
    assert json.loads(out)["format"] == 1
    assert "100% baseline" in err


def test_fit(command, save, tmp_path):
    curve = save(
        "flow (L/s),head (m),efficiency (%)\n"
        "0,60,0\n10,57.6,51.2\n20,50.4,76.8\n30,38.4,76.8\n40,21.6,51.2",
        ".csv",
    )
    status, out, _ = command("fit", curve, "--compare", "line")
    assert status == 0
    assert "quadratic *" in out
    assert "Efficiency is 80.0% at flow 25 L/s, head 45 m" in " ".join(out.split())
    _, out, _ = command(
        "fit", curve, "--model", "spline", "--model", "efficiency=cubic", "--json", "--out", "fit"
    )
    curves = json.loads(out)["pumps"][0]["curves"]
    assert [x["chosen"] for x in curves.values()] == ["spline", "cubic"]
    assert json.loads(out) == json.loads((tmp_path / "fit/fit.json").read_text())
    assert command("fit", curve, "--model", "wiggly")[0] == 2


def test_tests_and_catalogue(command):
    status, out, _ = command("tests", ROOT / "scenarios/overhaul.toml")
    assert (status, "corrected to 1,780 rpm" in out, "slip_rpm" in out) == (0, True, True)
    status, _, error = command("tests", ROOT / "scenarios/net3.toml")
    assert (status, "has a `test`" in error) == (2, True)
    assert "library:Thebe R20" in command("catalogue")[1]
    listed = json.loads(command("catalogue", ROOT / "scenarios/overhaul_pumps.csv", "--json")[1])
    assert [x["rpm"] for x in listed["pumps"]] == [1780, 1780]


def test_a_log_gives_the_fixed_keys_and_the_real_bill(command):
    study = ROOT / "scenarios/santa_fe_log.toml"
    scenarios = json.loads(command("run", study, "--json")[1], parse_constant=pytest.fail)[
        "scenarios"
    ]
    assert all(x.keys() >= FIXED_KEYS for x in scenarios)
    assert "15,263.30" in command("run", study, "--full")[1]


@pytest.mark.slow
def test_tariffs_bills_and_uncertainty(command, tmp_path):
    study = tmp_path / "study.toml"
    text = (ROOT / "scenarios/peak_hours.toml").read_text().replace("../", f"{ROOT.as_posix()}/")
    study.write_text(text.replace('demand_growth = "0.5 %"', "").replace("new pump", "[/b] $new$"))
    status, out, _ = command("tariffs", study, "--json", "--out", "choice")
    assert (status, json.loads(out)) == (
        0,
        json.loads((tmp_path / "choice/tariffs.json").read_text()),
    )
    assert "* green" in command("tariffs", study)[1]
    status, out, _ = command("run", study, "--bills", "--out", "out")
    assert status == 0
    assert all(x in out for x in ("Dec", "ICMS", "Increment", "10,000 draws", "[/b] $new$"))
    written = {x.name for x in (tmp_path / "out").rglob("*")}
    assert written >= {"bills.png", "npv.png", "tornado.png", "bills.csv", "bill_items.csv"}


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["design", "run"])
def test_a_reader_that_leaves_early_loses_no_results(tmp_path, verb):
    # As in `retrofit run ... | head`.
    reading, writing = os.pipe()
    os.close(reading)
    study = ROOT / "scenarios/design_loureiro.toml"
    done = process("-m", "retrofit", verb, study, "--out", tmp_path, stdout=writing)
    os.close(writing)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "results.json").read_text())["format"] == 1
