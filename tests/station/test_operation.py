import numpy as np
import pytest

from tests.made_up import FLOWS, WEIGHT, booster, codes, compare, efficiency, head, message

SHAFT = WEIGHT * FLOWS / 1000 * head(FLOWS) / efficiency(FLOWS)
MOTOR = {"power": "20 kW", "efficiency": [[25, 80], [50, 88], [100, 92]]}


def kwh(kw):
    return pytest.approx(6 * np.sum(kw), rel=2e-4)


def test_without_a_motor_only_shaft_power_is_billed_and_that_is_said(save):
    _, new = compare(save(booster()), {"pump": "new"})
    assert new["energy_kwh"] == kwh(SHAFT)
    assert "no_motor" in codes(new, "warning")


def test_motor_and_drive_losses_follow_the_load(save):
    drive = {"efficiency": [[20, 90], [100, 98]]}
    change = {"pump": "new", "motor": "m", "drive": drive}
    _, new = compare(save(booster()), change, motors={"m": MOTOR})
    load = SHAFT / 20
    motor = np.interp(load, [0.25, 0.5, 1], [0.80, 0.88, 0.92])
    assert new["energy_kwh"] == kwh(SHAFT / motor / (0.88 + 0.1 * load))


def test_a_typical_drive_is_the_one_in_fluids(save):
    from fluids.pump import VFD_efficiency

    change = {"pump": "new", "motor": "m", "drive": "typical"}
    _, new = compare(save(booster()), change, motors={"m": {**MOTOR, "efficiency": "100 %"}})
    assert new["energy_kwh"] == kwh([kw / VFD_efficiency(20_000, kw / 20) for kw in SHAFT])
    assert "drive_assumed" in codes(new)


def test_a_better_motor_saves_the_ratio_of_the_efficiencies(save):
    motors = {"old": {"efficiency": "88 %"}, "new": {"efficiency": "95 %"}}
    old, new = compare(save(booster()), {"motor": "new"}, today={"motor": "old"}, motors=motors)
    assert old["energy_kwh"] == kwh(WEIGHT * FLOWS / 1000 * head(FLOWS) / 0.75 / 0.88)
    assert new["energy_kwh"] / old["energy_kwh"] == pytest.approx(88 / 95)
    assert not codes(new, "warning")


def test_a_motor_in_the_scenario_alone_is_called_unfair(save):
    _, new = compare(save(booster()), {"motor": "m"}, motors={"m": MOTOR})
    assert "name today's motor" in message(new, "motor_on_model_efficiency")


@pytest.mark.parametrize(
    ("rating", "code"), [(10, "motor_overload"), (99, "motor_load_extrapolated")]
)
def test_a_motor_of_the_wrong_size_is_found(save, rating, code):
    motors = {"m": {**MOTOR, "power": f"{rating} kW"}}
    _, new = compare(save(booster()), {"pump": "new", "motor": "m"}, motors=motors)
    assert code in codes(new)


def test_power_follows_specific_gravity(save):
    old, new = compare(save(booster(extra="SPECIFIC GRAVITY 1.2")), {"pump": "new"})
    assert old["energy_kwh"] == kwh(1.2 * WEIGHT * FLOWS / 1000 * head(FLOWS) / 0.75)
    assert new["energy_kwh"] == kwh(1.2 * SHAFT)


def test_hours_outside_the_catalogue_are_counted(save):
    pump = {
        "units": {"flow": "L/s", "head": "m"},
        "head": [[q, head(q)] for q in (14, 18, 22)],
        "efficiency": "75 %",
    }
    _, new = compare(save(booster()), {"pump": "new"}, pumps={"new": pump})
    assert "for 12 h, first at 0:00" in message(new, "outside_catalogue")
