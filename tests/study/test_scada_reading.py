"""Made-up exports, in the layouts of common historians, give the readings that were written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retrofit import InputError
from retrofit.measurements.scada.faults import rates_of
from retrofit.network.model.sources import load_model
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_table
from retrofit.study.files.scada.loading import load_scada
from retrofit.study.schema.measurements import ScadaSpec
from retrofit.tables import blocks
from tests.made_up_scada import TOWN

TIMES = pd.date_range("2025-03-13", periods=48, freq="15min")
FLOW, LEVEL = 50.5 + np.arange(48) % 7, 2.25 + np.arange(48) / 16
ON = (np.arange(48) // 10 + 1) % 2
WIDE = pd.DataFrame({"F_P1": FLOW, "L_T": LEVEL, "S_P1": ON}, pd.Index(TIMES, name="Time"))
LONG = WIDE.reset_index().melt("Time", var_name="Tag", value_name="Value")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.inp"
    path.write_text(TOWN)
    return load_model(str(path), Path())


@pytest.fixture
def read(model, tmp_path):
    def read(table, **keys):
        if isinstance(table, pd.DataFrame):
            table = table.to_csv(index=table.index.name is not None)
        if table:
            (tmp_path / "export.csv").write_text(table, "utf-8")
        origin = Origin(tmp_path / "study.toml")
        spec = check_table(ScadaSpec, {"file": "export.csv"} | keys, origin)
        return load_scada(spec, origin, model)

    return read


def values(readings, step_s=None):
    return {x.kind: x.values for x in readings.grid(step_s).tags}


def said(readings):
    return " ".join(x.message for x in readings.findings)


def assert_as_written(readings):
    found = values(readings)
    assert readings.grid().times.tolist() == TIMES.tolist()
    np.testing.assert_allclose(found["flow"], FLOW / 1000)
    np.testing.assert_allclose(found["level"], LEVEL)
    np.testing.assert_array_equal(found["status"], ON)


def in_words(table):
    words = table.Value.map({1: "Running", 0: "Stopped"})
    return table.assign(Value=words.where(table.Tag == "S_P1", table.Value))


LAYOUTS = {
    "wide": lambda: WIDE.to_csv(),
    "wide, with decimal commas": lambda: WIDE.to_csv(
        sep=";", decimal=",", date_format="%d.%m.%Y %R"
    ),
    "wide, newest first": lambda: WIDE[::-1].to_csv(),
    "wide, with a title": lambda: "Report of the station\n\n" + WIDE.to_csv(),
    "wide, with a date and a time": lambda: WIDE.assign(
        Date=TIMES.strftime("%m/%d/%Y"), Time=TIMES.strftime("%I:%M %p")
    )[["Date", "Time", *WIDE]].to_csv(index=False),
    "times beside each tag": lambda: pd.concat(
        [WIDE[[x]].reset_index() for x in WIDE], axis=1
    ).to_csv(index=False),
    "long, shuffled": lambda: LONG.sample(frac=1, random_state=0).to_csv(index=False),
    "long, with words": lambda: in_words(LONG).to_csv(index=False, date_format="%d-%b-%y %T"),
    "long, with a status on change": lambda: LONG[
        (LONG.Tag != "S_P1") | (LONG.Value.diff() != 0)
    ].to_csv(index=False),
    "Wonderware": lambda: (
        LONG.assign(vValue=LONG.Value, Quality=0, QualityDetail=192)
        .rename(columns={"Time": "DateTime", "Tag": "TagName"})
        .to_csv(index=False)
    ),
    "Ignition": lambda: pd.DataFrame(
        {
            "tagpath": "town/" + LONG.Tag.str[2:] + "/" + LONG.Tag.str[0],
            "intvalue": LONG.Value.where(LONG.Tag == "S_P1"),
            "floatvalue": LONG.Value.where(LONG.Tag != "S_P1"),
            "dataintegrity": 192,
            "t_stamp": LONG.Time.astype("datetime64[ms]").astype("int64"),
        }
    ).to_csv(index=False),
    "WinCC": lambda: (
        LONG.assign(Validity=1, Time_ms=45728e6 + LONG.index)
        .rename(columns={"Tag": "VarName", "Time": "TimeString", "Value": "VarValue"})
        .to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %T")
    ),
    "InfluxDB": lambda: (
        LONG.assign(_measurement="town")
        .rename(columns={"Tag": "_field", "Time": "_time", "Value": "_value"})
        .to_csv(index=False)
    ),
    "PI DataLink": lambda: (
        ",F_P1,,L_T,,S_P1\n"
        + ",".join(["Number of Values:,48"] * 3)
        + "\n"
        + pd.concat([WIDE[[x]].reset_index() for x in WIDE], axis=1).to_csv(
            index=False, header=False, date_format="%d-%b-%y %T"
        )
    ),
    "iFIX": lambda: (
        "[Data]\n"
        + LONG.assign(Tag="FIX." + LONG.Tag + ".F_CV", DataQuality="Good")
        .rename(columns={"Tag": "Tagname", "Time": "TimeStamp"})
        .to_csv(index=False)
    ),
}


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_readings(read, monkeypatch, layout, large):
    if large:
        monkeypatch.setattr(blocks, "LARGE_BYTES", 0)
        monkeypatch.setattr(blocks, "_BLOCK_CELLS", 130)
    assert_as_written(read(LAYOUTS[layout]()))


def test_files_of_periods_of_tags_and_workbooks_are_joined(read, tmp_path):
    WIDE[["F_P1", "S_P1"]][:20].to_csv(tmp_path / "part 2.csv")
    WIDE[["F_P1", "S_P1"]][18:].to_csv(tmp_path / "part 1.csv")
    WIDE.L_T.rename("Value").to_excel(tmp_path / "L_T.xlsx")
    readings = read("", file=["part *.csv", "L_T.xlsx"])
    assert_as_written(readings)
    assert len(readings.paths) == 3


@pytest.mark.parametrize(("good", "bad"), [(192, 0), (0, 1), (100, 0), ("Good", "Uncertain")])
@pytest.mark.parametrize("wide", [False, True])
def test_a_flagged_reading_is_a_gap(read, good, bad, wide):
    table, header = (WIDE, "F_P1 Quality") if wide else (LONG, "Quality")
    readings = read(table.assign(**{header: [bad if i == 5 else good for i in range(len(table))]}))
    assert np.flatnonzero(np.isnan(values(readings)["flow"])).tolist() == [5]
    assert '"F_P1" (×1)' in said(readings)


def test_unknown_quality_flags_are_named_as_the_cause(read):
    with pytest.raises(InputError, match="good_quality"):
        read(LONG.assign(Quality="Goed"))
    assert_as_written(read("", good_quality=["Goed"]))


def test_dropped_frozen_and_coded_readings_are_gaps(read):
    times = pd.Index(pd.date_range("2025-03-13", periods=200, freq="h"), name="Time")
    table = pd.DataFrame({"F_P1": (50.0 + np.arange(200) % 7).astype(object)}, times)
    table.iloc[20:40], table.iloc[60], table.iloc[70] = 51.5, -9999, "I/O Timeout"
    readings = read(table.drop(times[100:104]))
    gaps = np.flatnonzero(np.isnan(values(readings)["flow"])).tolist()
    assert gaps == [*range(20, 40), 60, 70, *range(100, 104)]
    assert all(x in said(readings) for x in ("frozen", "Error codes", "I/O Timeout"))


def test_a_slower_flow_is_not_bridged_but_a_level_is(read):
    table = WIDE.assign(**{"P_A (m)": 40 + LEVEL, "P_B (m)": 35 + LEVEL})
    table.loc[TIMES[1::2], ["F_P1", "L_T"]] = np.nan
    found = values(read(table), 900)
    assert np.isnan(found["flow"][1::2]).all()
    np.testing.assert_allclose(found["level"][:-1], LEVEL[:-1])


def test_a_totaliser_gives_the_mean_power_through_its_rollover(read):
    total = (99_800 + 10.0 * np.arange(48)) % 100_000
    (tag,) = read(pd.DataFrame({"P1 energy (kWh)": total}, WIDE.index)).grid().tags
    assert tag.is_mean
    np.testing.assert_allclose(tag.values[:-1], 40)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.integers(50, 70), min_size=40, max_size=40), st.integers(63_000, 65_535))
def test_a_register_that_rolls_over_loses_nothing(rises, start):
    rates = rates_of(60.0 * np.arange(41), np.cumsum([start, *rises]) % 65_536.0)
    np.testing.assert_allclose(rates[:-1] * 60, rises)


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_a_change_of_the_clock_makes_no_false_power(read, day):
    times = pd.date_range(day, periods=48, freq="15min", tz="Europe/Berlin").tz_localize(None)
    total = pd.DataFrame({"P1 energy (kWh)": 10.0 * np.arange(48)}, times.rename("Time"))
    power = values(read(total))["power"]
    assert np.isfinite(power).sum() >= 37
    np.testing.assert_allclose(power[np.isfinite(power)], 40)


def test_utc_is_put_on_the_local_clock(read):
    text = WIDE.to_csv(date_format="%Y-%m-%dT%TZ")
    assert "in UTC" in said(read(text))
    first = read(text, timezone="America/Sao_Paulo").grid().times[0]
    assert first == np.datetime64("2025-03-12T21:00")


def test_listed_tags_are_converted(read):
    table = pd.DataFrame({"FT1": 180.0, "PT1": 2.0, "XS1": ON + 1, "SI1": 45.0}, WIDE.index)
    tags = {
        "FT1": {"flow": "P1", "unit": "m3/h"},
        "PT1": {"pressure": "A", "unit": "bar"},
        "XS1": {"status": "P1", "on": 2},
        "SI1": {"speed": "P1", "unit": "Hz", "rated": 50},
    }
    first = {kind: x[0] for kind, x in values(read(table, tags=tags)).items()}
    assert first == pytest.approx(
        {"flow": 0.05, "pressure": 200 / 9.80665, "status": 1, "speed": 0.9}
    )


@pytest.mark.parametrize(
    ("name", "readings", "line"),
    [
        ("P1_flow", 3.6 * FLOW, 'P1_flow = { flow = "P1", unit = "…" }'),
        ("P_A", LEVEL, 'P_A = { pressure = "A", unit = "…" }'),
        ("P1_pressure", FLOW, 'P1_pressure = { pressure = "…", unit = "…" }'),
        ("P1_speed", FLOW, 'P1_speed = { speed = "P1", unit = "…" }'),
        ("P1_state", ON + 1, 'P1_state = { status = "P1" }'),
        ("flow_main_riser", FLOW, 'flow_main_riser = { flow = "…", unit = "…" }'),
    ],
)
def test_a_doubtful_tag_is_asked_for(read, name, readings, line):
    found = read(WIDE[["L_T"]].assign(**{name: readings}))
    assert [x.name for x in found.tags] == ["L_T"]
    assert any(line in x.message and x.severity == "warning" for x in found.findings)


def test_a_pumps_side_is_its_node_and_a_setpoint_is_no_reading(read):
    found = read(pd.DataFrame({"P1.Discharge (bar)": 5.0, "T_level_SP": 4.0}, WIDE.index))
    assert [(x.kind, x.elements) for x in found.tags] == [("pressure", ("OUT",))]


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ({"F_P2": {"flow": "P1"}}, "no such tag.*F_P1"),
        ({"F_P1": {"flow": "P2"}}, 'no "P2"'),
        ({"F_P1": {"flow": "P1", "level": "T"}}, "Give one of"),
        ({"F_P1": {"flow": "P1", "unit": "bar"}}, "bar"),
        ({"F_P1": {"level": "T"}}, "wrong size"),
    ],
)
def test_a_wrong_line_is_refused(read, tags, message):
    with pytest.raises(InputError, match=message):
        read(WIDE, tags=tags)


def test_tags_with_no_id_are_refused_with_the_lines_to_write(read):
    with pytest.raises(InputError, match=r"\[scada.tags\]\nFT101 = "):
        read(pd.DataFrame({"FT101": FLOW}, WIDE.index))
