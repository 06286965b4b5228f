import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.interpolate import PchipInterpolator

import retrofit
from retrofit import InputError
from retrofit.equipment.curve_fits import fit_model
from retrofit.equipment.curve_selection import select_curve
from tests.made_up import PUMP, WEIGHT, booster, codes, compare, efficiency, head, message

ITAP = [[0, 79.3], [41, 77.1], [89, 75.6], [166, 71.4], [244, 59.2], [322, 32.3]]
X, Y = np.array(ITAP).T


def models(points, curve="head", **options):
    table = {"head": ITAP} | {curve: points}
    return retrofit.fit(table, **options).models.loc["pump", curve]


def chosen(points, curve="head"):
    return models(points, curve).query("chosen").index[0]


def test_loureiros_quadratics():
    found = retrofit.fit("library:Mark DY").models["r_squared"]["Mark DY"]
    assert found["head", "quadratic"] == pytest.approx(0.9918, abs=5e-5)
    assert found["efficiency", "quadratic"] == pytest.approx(0.9892, abs=5e-5)


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5])
def test_a_polynomial_of_any_degree_is_numpys(degree):
    name = {1: "line", 2: "quadratic", 3: "cubic"}.get(degree, f"degree {degree}")
    row = models(ITAP, compare=f"degree {degree}").loc[name]
    assert row["coefficients"] == pytest.approx(np.polyfit(X, Y, degree)[::-1], rel=1e-6)


def test_without_a_constant():
    flows, shares = np.array(
        [[70, 0.357], [150, 0.575], [200, 0.624], [283, 0.555], [391, 0.188]]
    ).T
    row = models(np.c_[flows, shares], "efficiency").loc["quadratic through zero"]
    basis = np.c_[flows, flows**2]
    assert row["coefficients"] == pytest.approx(
        [0, *np.linalg.solve(basis.T @ basis, basis.T @ shares)]
    )


def test_three_points_are_shut_off_the_best_point_and_the_last():
    fits = retrofit.fit({"head": ITAP, "efficiency": [[89, 50], [244, 64], [322, 45]]})
    # Flores (2021), appendix A, equations 15 to 17.
    exponent = np.log((79.3 - 59.2) / (79.3 - 32.3)) / np.log(244 / 322)
    expected = [79.3, (79.3 - 59.2) / 244**exponent, exponent]
    found = fits.models["coefficients"]["pump", "head", "three-point"]
    assert found == pytest.approx(expected, rel=1e-5)


def test_the_f_test_is_the_t_test_of_the_extra_term():
    terms, covariance = np.polyfit(X, Y, 3, cov=True)
    t = terms[0] / covariance[0, 0] ** 0.5
    test = (
        retrofit.fit({"head": ITAP})
        .f_tests.set_index(["simpler", "richer"])
        .loc["quadratic", "cubic"]
    )
    assert (test["f"], test["p"]) == pytest.approx((t**2, 2 * stats.t.sf(abs(t), 2)), rel=1e-5)


@pytest.mark.parametrize("count", [5, 8, 30, 400])
@pytest.mark.parametrize("noise", [1e-4, 0.3, 3])
def test_the_p_values_are_scipys(count, noise):
    flows = np.linspace(0, 40, count)
    heads = head(flows) + np.random.default_rng(count).normal(0, noise, count)
    points = tuple(zip(flows, heads, strict=True))
    tests = list(select_curve("head", points, "line", ["degree 5"]).tests())
    assert tests
    for test in tests:
        assert test.p == pytest.approx(stats.f.sf(test.f, *test.degrees), rel=1e-9, abs=1e-250)


@pytest.mark.parametrize("count", [2, 3, 4, 9])
def test_the_spline_is_scipys(count):
    random = np.random.default_rng(count)
    for _ in range(50):
        x, y = random.uniform(0.1, 3, count).cumsum(), random.integers(1, 7, count)
        curve = fit_model(tuple(zip(x, y, strict=True)), "spline")
        at = np.linspace(x[0], x[-1], 60).reshape(3, 4, 5)
        assert curve(at) == pytest.approx(PchipInterpolator(x, y)(at), rel=1e-12)


@pytest.mark.parametrize(
    ("true", "found"), [(0.1, 0.3), (0.31, 0.31), (2, 2), (11.9, 11.9), (20, 12)]
)
def test_the_exponent_is_found_up_to_its_bounds(true, found):
    points = tuple((q, 50 - 30 * q**true) for q in np.linspace(0, 1, 6))
    assert fit_model(points, "power-law").function.exponent == pytest.approx(found, rel=1e-8)


def test_fitting_needs_no_scipy():
    code = (
        "import sys; from retrofit.equipment.curve_selection import select_curve;"
        f"list(select_curve('head', {ITAP}, 'spline').tests());"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_residuals_are_the_points_less_the_fit():
    table = retrofit.fit({"head": ITAP}).residuals.query("model == 'quadratic'")
    assert table["residual"].to_numpy() == pytest.approx(Y - np.polyval(np.polyfit(X, Y, 2), X))


def test_auto_takes_scatter_for_scatter():
    flows, picks = np.linspace(0, 40, 25), []
    for seed in range(30):
        noise = np.random.default_rng(seed).normal(0, 0.5, 25)
        picks.append(chosen(np.c_[flows, head(flows) + noise]))
    assert sum(pick in ("quadratic", "power-law") for pick in picks) >= 25
    assert "spline" not in picks


def test_auto_follows_a_knee_with_a_spline_that_never_overshoots(save):
    flows = np.arange(4, 41, 4)
    npsh = np.c_[flows, 2 + np.maximum(flows - 28, 0) ** 1.5 / 6]
    assert chosen(npsh, "npsh") == "spline"
    pump = {"like": "new", "units": {"flow": "L/s", "head": "m"}, "npsh": npsh}
    _, new = compare(save(booster()), {"pump": "x"}, pumps={"new": PUMP, "x": pump})
    assert new.pumps["npsh_required_m"].to_numpy() == pytest.approx(2)


def test_auto_passes_over_an_exact_fit_that_no_pump_could_have():
    bunched = [[0, 60], [1, 59.0], [2, 58.9], [40, 20]]
    table = models(bunched)
    assert table["unphysical"].notna()["cubic"]
    assert not table["chosen"]["cubic"]
    assert table.query("chosen")["unphysical"].isna().all()


@pytest.mark.parametrize(
    ("table", "model", "says"),
    [
        (
            {"head": [[0, 60], [10, 30], [20, 20], [30, 28], [40, 50]]},
            "auto",
            "No pump has these head",
        ),
        ({"head": [[0, 60], [10, 40], [20, 30], [30, 29.9]]}, "quadratic", "does not fall"),
        ({"head": ITAP}, "degree 6", "at least 7 points"),
        ({"head": ITAP}, "wiggly", "is not a model"),
        ({"head": ITAP, "power": ITAP}, {"power": "power-law"}, "is for head"),
    ],
)
def test_what_cannot_be_fitted_is_refused(table, model, says):
    with pytest.raises(InputError, match=says):
        retrofit.fit(table, model=model)


@pytest.mark.parametrize("by", ["efficiency", "power"])
def test_the_best_efficiency_point(by):
    flows = np.linspace(10, 40, 13)
    values = (
        efficiency(flows)
        if by == "efficiency"
        else WEIGHT * flows / 1000 * head(flows) / efficiency(flows)
    )
    table = {"head": np.c_[flows, head(flows)], by: np.c_[flows, values]}
    units = {"flow": "L/s", "head": "m", "power": "kW"}
    best = retrofit.fit(table | {"units": units}).best_efficiency_points.loc["pump"]
    assert [best["flow"], best["head"], best["efficiency"]] == pytest.approx(
        [25, 45, 0.8], rel=5e-3
    )


@given(st.floats(0.01, 1e4), st.floats(0.01, 100))
def test_the_choice_does_not_depend_on_the_units(flow, lift):
    table = models(np.c_[X * flow, Y * lift])
    assert table.query("chosen").index.tolist() == ["cubic"]
    assert table["r_squared"]["cubic"] == pytest.approx(
        np.corrcoef(Y, np.polyval(np.polyfit(X, Y, 3), X))[0, 1] ** 2
    )


@pytest.mark.parametrize("model", ["auto", "spline", "three-point", "degree 4"])
def test_a_study_uses_the_model_and_says_what_auto_chose(save, model):
    _, new = compare(save(booster()), {"pump": "new"}, pumps={"new": PUMP | {"fit": model}})
    assert new.pumps["head_m"].iloc[0] == pytest.approx(head(10), abs=0.02)
    assert new.pump_totals["head_fit"]["P1"] == ("quadratic" if model == "auto" else model)
    assert ("fit_chosen" in codes(new)) == (model == "auto")
    if model == "auto":
        assert "quadratic for head" in message(new, "fit_chosen")


@pytest.mark.parametrize(
    "text",
    [
        "Q (m3/h),H (m)\n{}",
        "flow,head\n{}",
        "flow_m3h,head_m\n{}",
        "A worn pump\nVazão,Altura manométrica\nm³/h,mca\n{}",
        "x,y\n{}",
        "{}",
    ],
)
def test_a_curve_file_and_what_is_written(save, tmp_path, text):
    path = save(text.format("\n".join(f"{q},{h}" for q, h in ITAP[::-1])), ".csv")
    fits = retrofit.fit(path)
    (pump,) = fits.to_dict()["pumps"]
    assert pump["curves"]["head"]["points"] == [pytest.approx(point) for point in ITAP]
    assert bool(pump["findings"]) == (text[0] in "x{")
    if text.startswith("Q"):
        fits.write(tmp_path / "out")
        assert json.loads((tmp_path / "out/fit.json").read_text()) == fits.to_dict()
        assert (tmp_path / "out" / pump["plot"]).read_bytes().startswith(b"\x89PNG")
