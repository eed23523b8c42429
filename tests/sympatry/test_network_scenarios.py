"""Networks as people write them, and the mistakes that they make."""

import json

import numpy as np
import pytest

from sympatry import InputError, Scenario, load_scenario

NAMES = ["wood", "field", "marsh"]
MATRIX = [[0, 1.5, 0], [0.25, 0, 1], [2, 0, 0]]
LISTED = [
    ["wood", "field", 1.5],
    ["field", "wood", 0.25],
    ["field", "marsh"],
    ["marsh", "wood", 2],
]
KEYED = [dict(zip(("from", "to", "weight"), link, strict=False)) for link in LISTED]


def network(changes=None, **habitat):
    return Scenario(
        model="interference",
        species=["fox", "jackal"],
        t_end=1,
        seed=1,
        initial=0.2,
        parameters={"growth": 1, "competition": 0.5},
        habitat={"kind": "network", "diffusion": 1, "links": LISTED, **habitat},
    ).replace(changes or {})


def weights(scenario):
    return scenario.habitat.weights.toarray().tolist()


def with_file(folder, field, text):
    (folder / "table.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    fields = {"links": json.dumps(LISTED), "growth": "1", field: '{ file = "table.csv" }'}
    (folder / "scenario.toml").write_text(
        'model = "interference"\nspecies = ["fox", "jackal"]\nt_end = 1\ninitial = 0.2\n'
        f"[parameters]\ncompetition = 0.5\ngrowth = {fields['growth']}\n"
        f'[habitat]\nkind = "network"\ndiffusion = 1\nlinks = {fields["links"]}\n'
    )
    return load_scenario(folder / "scenario.toml")


@pytest.mark.parametrize(
    "links",
    [MATRIX, np.array(MATRIX), LISTED[::-1], KEYED],
)
def test_every_form_gives_one_network(links):
    scenario = network(links=links, patches=NAMES)
    assert scenario.habitat == network().habitat and weights(scenario) == MATRIX


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight\nwood,field,1.5\nfield,wood,0.25\nfield,marsh,1\nmarsh,wood,2\n",
        "Weight;Target;Source\r\n1,5;field;wood\r\n0,25;wood;field\r\n1;marsh;field\r\n2;wood;marsh",
        "Links\n\nfrom,to,weight\nwood,field,1.5\nfield,wood,.25\nfield,marsh,1\nmarsh,wood,2\n",
        ",wood,field,marsh\nwood,0,1.5,0\nfield,0.25,0,1\nmarsh,2,0,0\n".encode("utf-16"),
        "patch,marsh,wood,field\nwood,0,0,1.5\nfield,1,0.25,0\nmarsh,0,2,0\n",
    ],
)
def test_files_of_links_are_read_and_kept_in_the_scenario(tmp_path, text):
    scenario = with_file(tmp_path, "links", text)
    (tmp_path / "table.csv").unlink()
    assert weights(scenario) == MATRIX
    assert Scenario(**scenario.to_dict()).habitat == scenario.habitat == network().habitat


def test_numbered_patches_in_a_headed_file_are_not_a_matrix(tmp_path):
    with pytest.warns(UserWarning, match="every link is one-way"):
        scenario = with_file(tmp_path, "links", "from,to,weight\n10,2,1\n2,1,3\n1,10,2\n")
    assert scenario.habitat.patches == ("1", "2", "10")
    assert weights(scenario) == [[0, 0, 2], [3, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "patch,jackal,fox\nmarsh,6,3\nwood,4,1\nfield,5,2\n",
        "species,marsh,wood,field\njackal,6,4,5\nfox,3,1,2\n",
    ],
)
def test_a_table_of_values_is_matched_by_its_labels(tmp_path, text):
    assert with_file(tmp_path, "growth", text).parameters["growth"].tolist() == [
        [1, 2, 3],
        [4, 5, 6],
    ]


def test_values_by_patch_survive_saving():
    scenario = network(
        {"growth": [{"marsh": 3, "default": 1}, [4, 5, 6]], "initial[jackal,field]": 0.9},
        positions={"marsh": [0, 1], "wood": [0, 0], "field": [1, 0]},
    )
    for resolved in (False, True):
        again = Scenario(**json.loads(json.dumps(scenario.to_dict(resolved=resolved))))
        assert again.parameters["growth"].tolist() == [[1, 1, 3], [4, 5, 6]]
        assert again.initial.tolist() == [[0.2, 0.2, 0.2], [0.2, 0.9, 0.2]]
        assert again.habitat.positions == ((0, 0), (1, 0), (0, 1))


def test_both_ways_mirrors_each_link():
    assert weights(network(links=[["a", "b", 2]], both_ways=True)) == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("habitat", "message"),
    [
        ({"links": None}, "needs a square matrix"),
        ({"links": [[0, 1, 2], [1, 0, 2]]}, "2 rows of 3"),
        ({"links": [[1, 2, 1], [2, 3, 1], [3, 1, 1]]}, "could be a matrix or a list"),
        ({"links": [[-1, 0.5], [0.5, -1]]}, "Staying is no move"),
        ({"links": [["a", "b", float("nan")]]}, "must be a number"),
        ({"links": [["a", "b"], ["a", "b", 2]]}, "listed twice"),
        ({"links": [["Wood", "b"], ["b", "wood"]]}, "look like one patch"),
        ({"patches": ["wood", "field", "mars"]}, "Unknown patch.*marsh"),
        ({"both_ways": True}, "1.5 one way and 0.25 the other"),
        ({"boundary": "periodic"}, "only patches and links"),
        ({"positions": [[0, 1]]}, "each of the 3 patches"),
        ({"kind": "segment", "cells": 3}, 'for kind = "network"'),
    ],
)
def test_a_faulty_network_is_refused(habitat, message):
    with pytest.raises(InputError, match=message):
        network(**habitat)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"growth": {"wood": 1}}, "'field' has no value"),
        ({"growth": {"wod": 1, "default": 2}}, "Unknown patch"),
        ({"growth": {"uniform": [1, 2], "every": 1}, "growth[fox,wood]": 1}, "alike in all"),
        ({"initial": "step"}, "no coordinates"),
    ],
)
def test_faulty_values_by_patch_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        network(changes)


def test_a_column_of_distances_is_not_taken_for_weights(tmp_path):
    with pytest.raises(InputError, match="'distance' is none of them"):
        with_file(tmp_path, "links", "from,to,distance\na,b,12\n")
