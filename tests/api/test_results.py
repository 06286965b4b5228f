"""A scenario's result is a mapping of its result keys."""

import pickle
from collections.abc import Mapping

import pandas as pd
import pytest

import retrofit
from tests.made_up import INPUTS, ROOT


@pytest.fixture(scope="module")
def results():
    return retrofit.audit(INPUTS / "clean.inp", year="repeated")


def test_a_result_holds_what_the_json_does(results):
    result, (printed,) = results.baseline, results.to_dict()["scenarios"]
    del printed["folder"]
    assert isinstance(result, Mapping)
    assert dict(result) == dict(result.items()) == printed
    assert list(result) == list(printed)
    assert len(result) == len(printed)


def test_an_unknown_key_is_absent(results):
    result = results.baseline
    assert ("npv" in result, "bills" in result, "nvp" in result) == (True, True, False)
    assert (result.get("name"), result.get("nvp", 7)) == ("baseline", 7)
    with pytest.raises(KeyError, match="nvp"):
        result["nvp"]


def test_a_result_is_hashable_and_equal_only_to_the_same_case(results):
    result = results.baseline
    assert {result: 1}[result] == 1
    assert result == results.baseline
    assert [x == result for x in results] == [True] + [False] * (len(results) - 1)
    assert result != dict(result)


def test_editing_a_value_does_not_change_the_result(results):
    result = results.baseline
    result["bills"].clear()
    assert len(result["bills"]) == 12


@pytest.mark.parametrize("name", ["design_loureiro", "santa_fe", "santa_fe_log"])
def test_results_can_be_sent_to_another_process(name):
    results = retrofit.run(ROOT / f"scenarios/{name}.toml")
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(results)).summary, results.summary)
