import numpy as np
import pytest
import xlsxwriter

import retrofit
from retrofit import InputError
from tests.made_up import FLOWS, PUMP, booster, codes, compare, fixed_kw, message

POINTS = [(q, h, "") for q, h in PUMP["head"]] + [(q, "", e) for q, e in PUMP["efficiency"]]
PUMPS = [
    ["Pump", "Speed (rpm)", "Flow (L/s)", "Head (m)", "Efficiency (%)", "Weight"],
    *(["100-200", 1450, 2 * q, h, e, 900] for q, h, e in POINTS),
    *(["" if i else "ETA", "", q, h, e, ""] for i, (q, h, e) in enumerate(POINTS)),
]
MOTORS = [
    ["Motor", "Power (kW)", "Load (%)", "Efficiency", "cos phi", "Class", "rpm", "Voltage"],
    ["by load", 20, 25, 0.8, 0.6, "", "", 400],
    ["by load", 20, 100, 0.92, 0.9, "", "", 400],
    ["flat", 20, "", 0.9, "", "", "", ""],
    ["class", 22, "", "", "", "IE3", 1470, ""],
]
SHAFT = fixed_kw(FLOWS)
BY_LOAD = 6 * (SHAFT / np.interp(SHAFT / 20, [0.25, 1], [0.8, 0.92])).sum()


def text(rows, separator=",", decimal="."):
    return "\n".join(separator.join(str(x).replace(".", decimal) for x in row) for row in rows)


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i + 1, 1, row)
    return path


def run(save, files, pump="ETA", motor="by load", **tables):
    return compare(save(booster()), {"pump": pump, "motor": motor}, catalogues=files, **tables)


@pytest.mark.parametrize("form", [(",", "."), (";", ","), ("\t", ".")])
def test_many_pumps_and_motors_to_a_file(save, form):
    files = [save(text(rows, *form), ".csv") for rows in (PUMPS, MOTORS)]
    old, new = run(save, files)
    assert new["energy_kwh"] == pytest.approx(BY_LOAD, rel=2e-4)
    assert new.pumps["power_factor"][0] == pytest.approx(
        0.6 + 0.4 * (SHAFT[0] / 20 - 0.25), rel=2e-4
    )
    assert 'column "Weight"' in message(old, "catalogue_unused")
    _, other = run(save, files, "100-200", "flat")
    assert other["energy_kwh"] == pytest.approx(6 * 2 * fixed_kw(FLOWS / 2).sum() / 0.9, rel=2e-4)


def test_a_workbook_with_a_sheet_for_each(save, tmp_path):
    own = [["A made-up pump"], ["Q", "H", "Rendimento"], ["L/s", "m", "%"], *POINTS]
    path = workbook(
        tmp_path / "all.xlsx", Notes=[["Made up"]], Pumps=PUMPS, Motors=MOTORS, Solo=own
    )
    for pump in ("ETA", "Solo"):
        assert run(save, path, pump)["new"]["energy_kwh"] == pytest.approx(BY_LOAD, rel=2e-4)
    table = retrofit.catalogue(path)
    assert table.index.tolist() == ["100-200", "ETA", "Solo", "by load", "flat", "class"]
    assert table["best_flow_m3h"][:3].tolist() == pytest.approx([180, 90, 90], rel=3e-3)
    assert table["efficiency"][3:].tolist() == pytest.approx([0.92, 0.9, 0.93])
    assert [x["name"] for x in retrofit.fit(path, pump="Solo").to_dict()["pumps"]] == ["Solo"]


def test_a_faulty_pump_stops_only_a_study_that_names_it(save):
    rising = [["bad", "", q, 10 + q, 70, ""] for q in (0, 10, 20)]
    files = [save(text(PUMPS + rising), ".csv"), save(text(MOTORS), ".csv")]
    assert run(save, files)["new"].status == "ok"
    with pytest.raises(InputError, match=r"\.csv, line 22: pumps\.bad: Head must fall"):
        run(save, files, "bad")
    assert retrofit.catalogue(files[0])["error"].notna().tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("pump,flow,head (m)\na,1,5\na,2,4", 'column "flow": It has no unit'),
        ("pump,flow (L/s),head (m)\na,1,5\na,1,4", "line 3.*Two rows have this flow"),
        ("pump,flow (L/s),head (m)\na,1,5\na,,4", "line 3.*needs a flow"),
        ("pump,flow (L/s),head (m),rpm\na,1,5,1450\na,2,4,2900", "line 3.*differs between"),
        ("pump,flow (L/s),head (m),format\na,1,5,2", "Upgrade Retrofit"),
        ("pump,flow (L/s),lift (m)\na,1,5", "none of .* is the head"),
        ("pump,flow (L/s),head (m)\nnew,1,5", "also in the study's"),
        ("a,b\n1,2", "no header of pumps or motors"),
    ],
)
def test_a_faulty_file_is_refused(save, content, says):
    with pytest.raises(InputError, match=says):
        run(save, save(content, ".csv"))


def test_what_is_not_a_workbook_is_refused(save):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        run(save, save("PK\3\4" + text(PUMPS), ".xlsx"))


def test_the_built_in_catalogue_gives_credit_and_its_entries_can_be_built_on(save):
    table = retrofit.catalogue()
    assert table["source"].str.contains(r"Dutra|Flores|Loureiro|Medeiros").all()
    assert table.index[table["error"].notna()].tolist() == ["library:Schneider BC-98"]
    with pytest.raises(InputError, match='Did you mean "library:Thebe R20"'):
        compare(save(booster()), {"pump": "Thebe R20"})
    motors = {"m": {"like": "library:WEG 60 cv", "voltage": "760 V"}}
    ours, theirs = (
        run(save, None, "new", x, motors=motors)["new"] for x in ("m", "library:WEG 60 cv")
    )
    assert ours.pumps["current_a"].to_numpy() == pytest.approx(theirs.pumps["current_a"] / 2)
    assert "motor_oversized" in codes(ours)


def test_results_never_overwrite_a_catalogue(save, tmp_path):
    (tmp_path / "new").mkdir()
    (path := tmp_path / "new/pumps.csv").write_text(text(PUMPS))
    with pytest.raises(InputError, match="is an input"):
        run(save, path, motor="library:WEG 60 cv").write(tmp_path)


def test_a_pump_with_several_impellers(save):
    rows = [
        [
            "A" if (size, i) == (200, 0) else "",
            "" if i else size,
            q,
            h if h == "" else h * size / 200,
            e,
        ]
        for size in (200, 180)
        for i, (q, h, e) in enumerate(POINTS)
    ]
    table = retrofit.catalogue(
        save(text([["model", "impeller (mm)", "Q (L/s)", "H (m)", "eff"], *rows]), ".csv")
    )
    assert table["best_head_m"].to_dict() == pytest.approx(
        {"A 200 mm": 45, "A 180 mm": 40.5}, rel=3e-3
    )


@pytest.mark.parametrize("slip", [2, 0.02])
def test_a_motor_to_a_row_with_a_column_for_each_load(save, slip):
    header = [
        "Motor",
        "Power (kW)",
        "Poles",
        "Hz",
        "Slip (%)",
        "Efficiency 25%",
        "Efficiency",
        "PF (25 %)",
        "PF 100",
    ]
    file = save(text([header, ["m", 20, 4, 50, slip, 80, 92, 0.6, 0.9]]), ".csv")
    _, new = run(save, {"file": file, "decimal": "."}, "new", "m")
    assert new["energy_kwh"] == pytest.approx(BY_LOAD, rel=2e-4)
    assert retrofit.catalogue(file).loc["m", ["rpm", "power_factor"]].tolist() == pytest.approx(
        [1470, 0.9]
    )
