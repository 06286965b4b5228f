import pytest

import retrofit
from tests.made_up import booster

STUDY = """\
format = 1
[network]
file = "zone.inp"
[economics]
discount_rate = "10 %"
life = "10 years"
[pumps.big]
units = { flow = "L/s", head = "m" }
head = [[0, 60], [20, 50], [40, 22]]
efficiency = [[10, 50], [25, 80], [40, 55]]
[motors.m]
efficiency = "94 %"
[stations.main]
links = ["P1"]
[[scenarios]]
name = "first"
[[scenarios]]
name = "second"
investment = 1000
[scenarios.stations.main]
pump = "big"
count = 1
motor = "m"
drive = { efficiency = "97 %" }
control = { hold = "pressure", setpoint = "40 m" }
[tariff]
energy = 0.1
"""


@pytest.fixture(autouse=True)
def zone(tmp_path):
    (tmp_path / "zone.inp").write_text(booster())


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("format = 1\n", "", "format: Missing"),
        ("format = 1", "format = 2", "line 1: .*Upgrade Retrofit"),
        ("zone.inp", "zona.inp", 'line 3: network.file: .*no such file. Did you mean "zone.inp"'),
        ("zone.inp", "C:\\data\\zone.inp", "line 3: .*C:/data/zone.inp: no such file"),
        ("[economics]", "[economic]", 'line 4: economic: Unknown key. Did you mean "economics"'),
        ('"10 %"', "0.1", 'line 5: .*"10 %"'),
        ("10 years", "7.5 years", "line 6: .*whole years"),
        ('life = "10 years"\n', "", "line 4: economics.life: Missing"),
        ('"L/s"', '"kW"', "line 8: pumps.big.units.flow: .*not a unit of flow"),
        ("[20, 50]", "[20, -50]", "line 9: pumps.big.head: Point 2: .*negative"),
        ("[20, 50]", "[20, nan]", "line 9: .*Point 2: .*finite"),
        ("[20, 50]", "[0, 50]", "line 9: .*Two points start with 0"),
        ("[40, 22]", "[40, 72]", "line 7: pumps.big: Head must fall"),
        ("[25, 80]", "[25, 180]", "line 10: .*180 %"),
        ("[[10, 50], [25, 80], [40, 55]]", "[[10, 0.5], [25, 0.8]]", 'line 10: .*"fraction"'),
        ("efficiency = [[10", "power = [[10", "line 8: .*unit of `power`"),
        ('"94 %"', "[[50, 90], [100, 94]]", "line 11: motors.m: .*needs the rating"),
        ('"94 %"', "[[0.5, 0.9], [1, 0.94]]", "line 12: .*in percent"),
        ('"94 %"', '"104 %"', "line 12: .*out of range"),
        ('["P1"]', '["Main"]', 'line 14: .*"Main" is not among the model\'s pumps.*are P1'),
        ('["P1"]', '["P1", "P1"]', "line 14: .*List it once"),
        ('"second"', '"first"', r"line 18: scenarios\[2\].name: .*taken"),
        ('"first"', '"baseline"', "line 16: .*taken"),
        ("= 1000", '= "1000 USD"', "line 19: .*plain number"),
        ("scenarios.stations.main", "scenarios.stations.mian", 'line 20: .*Did you mean "main"'),
        ('pump = "big"', 'pump = "bog"', 'line 21: .*Did you mean "big"'),
        ("count = 1", "count = 0", "line 22: .*1 to 50"),
        ('motor = "m"', 'motr = "m"', 'line 23: .*Did you mean "motor"'),
        ('drive = { efficiency = "97 %" }\n', "", "line 24: .*needs a drive"),
        ('"97 %" }', '"97 %", min_speed = "30 Hz" }', "line 24: .*`frequency`"),
        ('"97 %" }', '"97 %", min_speed = 0.9, max_speed = 0.8 }', "line 24: .*no higher"),
        ('"40 m"', '"40 kW"', "line 25: .*not a unit of head"),
        ('"40 m"', "40", 'line 25: .*"40 m"'),
        ('"pressure"', '"speed"', 'line 25: .*Use "pressure", "head", "flow" or "level"'),
        ("setpoint", 'node = "Twon", setpoint', 'line 25: .*Did you mean "Town"'),
        ("setpoint", 'node = "Sump", setpoint', "line 25: .*tank or reservoir"),
        ("energy = 0.1", "energy = 0,1", "(?s)line 27: .*decimal point"),
        ("energy = 0.1", "[[tariff.periods]]", "line 27: tariff.periods.1.: It has no price"),
    ],
)
def test_each_mistake_names_the_file_the_line_and_the_fix(save, old, new, says):
    path = save(STUDY.replace(old, new), ".toml")
    with pytest.raises(retrofit.InputError, match=says) as caught:
        retrofit.run(path)
    assert str(caught.value).startswith(str(path))


def test_pumps_in_series_cannot_be_counted_as_one_station(save):
    text = booster("P1 Sump Mid HEAD old\nP2 Mid Out HEAD old").replace(
        "Out 10 0", "Out 10 0\nMid 10 0"
    )
    study = retrofit.Study(save(text), stations={"main": {"links": ["P1", "P2"], "count": 1}})
    with pytest.raises(retrofit.InputError, match="needs pumps in parallel"):
        study.run()


@pytest.mark.parametrize(
    "data",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.replace("\n", "\r\n").encode("utf-16"),
        STUDY.replace("zone.inp", ".\\\\zone.inp").encode(),
        ("# Elevatória\n" + STUDY).encode("cp1252"),
        STUDY.replace("[0, 60], [20, 50]", "[20, 50], [0, 60]").encode(),
    ],
)
def test_a_study_saved_another_way_gives_the_same_result(save, data):
    clean = retrofit.run(save(STUDY, ".toml")).to_dict()
    assert retrofit.run(save(data, ".toml")).to_dict() == clean
