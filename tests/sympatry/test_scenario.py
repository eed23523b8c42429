import contextlib
import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sympatry import InputError, Scenario, load_scenario
from sympatry.changing.phases import Timeline
from sympatry.process.building import build_process
from sympatry.scenario.files import example_text, examples, parse_setting
from sympatry.scenario.scenario import problem_of

SEGMENT = {"kind": "segment", "cells": 4, "diffusion": 0.1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "interferance"}, "Did you mean 'interference'"),
        ({"competiton": 1}, "Did you mean 'competition'"),
        ({"tend": 1}, "Did you mean 't_end'"),
        ({"parameters.size": 1}, r"above \[parameters\]"),
        ({"growth": [1, 2, 3]}, "parameters.growth: wrong shape.*list of 2"),
        ({"competition": [0.5, 0.5]}, "parameters.competition: wrong shape.*2 × 2"),
        ({"competition": [[0, 1], [1]]}, "parameters.competition: wrong shape"),
        ({"initial": [0.1, -0.2]}, r"initial\[jackal\].*negative"),
        ({"initial": float("nan")}, r"initial\[fox\]: nan"),
        ({"initial": {"fox": 1, "jackal": 1}}, "list of 2.*order of `species`"),
        ({"competition": -1}, r"competition\[fox,jackal\].*volterra"),
        ({"growth": True}, "not a number"),
        ({"growth": "0,5"}, "decimals with a point"),
        ({"growth": 10**400}, "finite"),
        ({"capacity": 0}, "above 0"),
        ({"size": 1e18}, "size: give"),
        ({"size": 0}, "size: give"),
        ({"t_end": float("inf")}, "t_end: give"),
        ({"samples": 10**9}, "samples: give"),
        ({"species": 10**6}, "species.*1,000"),
        ({"species": ["a", "a"]}, "listed twice"),
        ({"seed": -1}, "seed: give a whole number"),
        ({"growth": {"uniform": [1, 0]}}, "low ≤ high"),
        ({"growth": {"unifrom": [0, 1]}}, "Did you mean 'uniform'"),
        ({"competition[fox,jakal]": 1}, "Did you mean 'jackal'"),
        ({"competition[fox]": 1}, r"Write competition\[fox,jackal\]"),
        ({"model": "saturating"}, "half_saturation: saturating needs it"),
        ({"initial": "step"}, "cannot vary by cell"),
        ({"habitat": {**SEGMENT, "boundary": "absorbant"}}, "Did you mean 'absorbing'"),
        ({"habitat": {**SEGMENT, "boundary": ["periodic", "absorbing"]}}, "both periodic"),
        ({"habitat": {**SEGMENT, "kind": "grid", "cells": 10**5}}, "habitat.cells"),
        ({"habitat": SEGMENT, "initial": {"shape": "patch", "centre": 3}}, "initial.centre"),
        ({"habitat": SEGMENT, "initial": [[1, 2, 3], 1]}, "initial: wrong shape.*4 cells"),
    ],
)
def test_bad_input_names_the_field_and_the_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario("coexistence", changes)


@pytest.mark.parametrize("name", examples())
def test_every_example_is_rebuilt_from_its_resolved_form(name):
    with warnings.catch_warnings(action="error"):
        scenario = load_scenario(name)
        stored = json.loads(json.dumps(scenario.to_dict(resolved=True)))
        again = pickle.loads(pickle.dumps(Scenario(**stored)))
    np.testing.assert_array_equal(again.initial, scenario.initial)
    np.testing.assert_array_equal(again.times, scenario.times)
    assert again.habitat == scenario.habitat
    assert again.to_dict(resolved=True) == scenario.to_dict(resolved=True)
    steady = (replace(problem_of(each), schedule=None) for each in (again, scenario))
    for ours, theirs in zip(*(build_process(each, counts=True) for each in steady), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_an_omitted_seed_is_drawn_and_kept():
    first, second = load_scenario("coexistence"), load_scenario("coexistence")
    assert first.seed != second.seed
    assert first.replace(size=5).seed == first.to_dict()["seed"] == first.seed


def test_draws_depend_on_the_seed_and_not_on_other_fields():
    base = load_scenario("random-community")
    changed = base.replace({"growth": {"uniform": [0, 1]}, "competition[s2,3]": 7})
    expected = base.parameters["competition"].copy()
    expected[1, 2] = 7
    np.testing.assert_array_equal(changed.parameters["competition"], expected)
    redrawn = changed.replace(seed=5).parameters["competition"]
    assert np.argwhere(redrawn == expected).tolist() == [[1, 2]]
    assert (changed.replace(competition=0.5).parameters["competition"] == 0.5).all()


def test_draws_by_row_and_by_pair():
    def drawn(per):
        changes = {"competition": {"uniform": [0.1, 1], "per": per}}
        return load_scenario("random-community", changes).parameters["competition"]

    assert np.ptp(drawn("row"), axis=1).max() == np.ptp(drawn("column"), axis=0).max() == 0
    linked = drawn("pair") > 0
    assert (linked == linked.T).all()
    assert (linked.sum(axis=1) == 1).all()


def test_a_diagonal_that_would_be_ignored_is_pointed_out():
    with pytest.warns(UserWarning, match="diagonal is unused"):
        noted = load_scenario("coexistence", {"competition": [[0.5, 1], [1, 1]]})
    with warnings.catch_warnings(action="error"):
        assert noted.replace(size=5).size == 5
    with pytest.warns(UserWarning, match="diagonal is unused"):
        load_scenario("coexistence").replace({"competition[fox,fox]": 0.5})


def test_a_scenario_cannot_be_changed_behind_its_validation():
    initial = [0.1, 0.2]
    scenario = load_scenario("coexistence", {"initial": initial})
    initial[0] = -1
    assert scenario.replace(size=5).initial[0, 0] == 0.1
    with pytest.raises(AttributeError, match="replace"):
        scenario.size = -1
    with pytest.raises(ValueError, match="read-only"):
        scenario.parameters["growth"][0] = -1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251"])
def test_files_saved_on_windows_read_like_clean_ones(tmp_path, encoding):
    text = example_text("coexistence").replace("fox", "лиса").replace("jackal", "шакал")
    text = text.replace("size = ", "size\xa0=\xa0")
    (tmp_path / "pair.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    expected = load_scenario("coexistence", {"species": ["лиса", "шакал"]}, seed=1)
    assert load_scenario(tmp_path / "pair.toml", seed=1).to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    "table", ["0,0.6\n0.5,0\n", ";Jackal;fox\r\njackal;0;0,5\r\nfox;0,6;0\r\n"]
)
def test_a_matrix_is_read_from_beside_the_scenario(tmp_path, table):
    (tmp_path / "matrix.csv").write_text(table)
    text = example_text("coexistence").replace("[[0, 0.6], [0.5, 0]]", '{file = "matrix.csv"}')
    (tmp_path / "pair.toml").write_text(text)
    matrix = load_scenario(tmp_path / "pair.toml").parameters["competition"]
    assert matrix.tolist() == [[0, 0.6], [0.5, 0]]


@pytest.mark.parametrize(
    ("setting", "value"),
    [("a=1e3", 1000), ("a=.5", 0.5), ("a=[1, 2]", [1, 2]), ("a=grid", "grid"), ("a = 3", 3)],
)
def test_settings_are_read_as_toml(setting, value):
    assert parse_setting(setting) == ("a", value)


_KEYS = st.sampled_from(
    ["uniform", "shape", "file", "per", "kind", "cells", "diffusion", "rules", "at", "radius", "x"]
)
_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 5)
    | st.integers()
    | st.floats()
    | st.sampled_from(
        ["step", "patch", "sinc", "grid", "periodic", "ricker", "chambers", "", "\0"]
    ),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(_KEYS, inner, max_size=3),
    max_leaves=8,
)
_NAMES = st.sampled_from(
    [
        *(
            "model",
            "species",
            "size",
            "t_end",
            "samples",
            "initial",
            "seed",
            "parameters",
            "entries",
        ),
        *("habitat", "growth", "competition", "boundary", "cells", "length", "diffusion", "supply"),
        *("initial[1]", "competition[1,2]", "environment[1]", "amplitude", "sensitivity", "name"),
    ]
)


@settings(max_examples=1000)
@given(st.sampled_from(list(examples())), st.dictionaries(_NAMES, _VALUES, min_size=1, max_size=2))
def test_any_values_give_a_runnable_scenario_or_an_input_error(example, changes):
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        problem = problem_of(load_scenario(example, changes))
        problem = (
            Timeline(problem).next_phase(problem.initial).problem if problem.schedule else problem
        )
        process = build_process(problem, counts=True)
        numbers = (process.coefficient, process.constants, process.sum_constants)
        assert all(np.isfinite(array).all() for array in numbers)


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_file_gives_a_scenario_or_an_input_error(tmp_path_factory, data):
    content = bytearray(example_text("coexistence").encode())
    start = data.draw(st.integers(0, len(content)))
    content[start : start + data.draw(st.integers(0, 20))] = data.draw(st.binary(max_size=6))
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(content)
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert load_scenario(path).t_end > 0


def test_a_notebook_shows_the_numbers_and_names_as_text():
    html = load_scenario("coexistence", {"species": ["<b>", "a"]})._repr_html_()
    assert "<td>0.6</td>" in html
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


def test_a_table_with_a_column_for_each_species_has_a_row_for_each_cell(tmp_path):
    (tmp_path / "cells.csv").write_text("jackal,fox\n1,5\n2,6\n3,7\n4,8\n")
    changes = {"habitat": SEGMENT, "initial": {"file": str(tmp_path / "cells.csv")}}
    assert load_scenario("coexistence", changes).initial.tolist() == [[5, 6, 7, 8], [1, 2, 3, 4]]


def test_pandas_labels_say_which_species_a_number_is_for():
    backwards = ["jackal", "fox"]
    changes = {
        "initial": pd.Series([0.9, 0.1], backwards),
        "competition": pd.DataFrame([[0, 1.5], [0.5, 0]], backwards, backwards),
    }
    built = Scenario(
        model="interference",
        species=["fox", "jackal"],
        t_end=1,
        initial=changes["initial"],
        parameters={"competition": changes["competition"]},
    )
    loaded = load_scenario("coexistence", changes)
    for scenario in (built, loaded, load_scenario("coexistence").replace(changes)):
        assert scenario.initial.ravel().tolist() == [0.1, 0.9]
        assert scenario.parameters["competition"].tolist() == [[0, 0.5], [1.5, 0]]
    counted = built.replace(species=2, growth=pd.Series({"s2": 2.0, "s1": 1.0}))
    assert counted.parameters["growth"].tolist() == [1, 2]
    assert built.replace(growth=pd.Series([2.0, 1.0])).parameters["growth"].tolist() == [2, 1]
    with pytest.warns(UserWarning, match="growth is labelled .* taken in order"):
        unmatched = built.replace(growth=pd.Series({"wolf": 3.0, "fox": 2.0}))
    assert unmatched.parameters["growth"].tolist() == [3, 2]


def test_a_matrix_labelled_along_one_side_has_that_order_along_both(tmp_path):
    table = pd.DataFrame([[0, 0.25], [1.5, 0]], columns=["jackal", "fox"])
    table.to_csv(tmp_path / "matrix.csv", index=False)
    from_file = {"file": str(tmp_path / "matrix.csv")}
    for value in (table, table.set_axis([0, 1], axis=1).set_axis(table.columns), from_file):
        scenario = load_scenario("coexistence", {"competition": value})
        assert scenario.parameters["competition"].tolist() == [[0, 1.5], [0.25, 0]]


@pytest.mark.parametrize("cells", [2, 3])
def test_labels_order_the_species_and_never_the_cells(cells):
    start = pd.DataFrame({"x": np.arange(cells), "y": 10 + np.arange(cells)})
    habitat = {"kind": "grid", "cells": pd.Series({"x": cells, "y": 1}), "diffusion": 0}
    for value in (start, start.T):
        changes = {"species": ["y", "x"], "habitat": habitat, "initial": value}
        scenario = load_scenario("coexistence", changes)
        assert scenario.habitat.cells == (cells, 1)
        assert scenario.initial.tolist() == [start["y"].tolist(), start["x"].tolist()]
