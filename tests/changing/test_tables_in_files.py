"""A parameter's table over time, read from a file."""

import pytest

import sympatry as sy


def following(tmp_path, text):
    (tmp_path / "rain.csv").write_text(text)
    return sy.load_scenario("logistic", {"r": {"over_time": {"file": str(tmp_path / "rain.csv")}}})


def test_times_come_first(tmp_path):
    scenario = following(tmp_path, "time,rain\n0,0\n5,1\n9,2\n")
    assert scenario.to_dict()["parameters"]["r"]["over_time"] == [[0, 0], [5, 1], [9, 2]]


def test_a_rising_value_is_not_taken_for_the_time(tmp_path):
    with pytest.raises(sy.InputError, match="times must be the first column"):
        following(tmp_path, "rain,time\n0,0\n1,5\n2,9\n")
