import html
import tomllib

import pytest

import sympatry as sy
from experiments.output.equations import add_equations, typed_equations
from experiments.output.page import Page

PROVISO = "rests on our reading"
SEGMENT = {"kind": "segment", "cells": 4}


def typed(text, form="equations", **fields):
    fields = {"size": 1, "t_end": 2, "initial": 10, "seed": 1, **fields}
    return sy.Scenario(model={form: text}, **fields)


LOGISTIC = typed("dN/dt = r*N*(1 - N/20)", parameters={"r": 1})
FEW = {"replicates": 4, "workers": 1}
RESULTS = {
    "crosscheck": (True, lambda s: sy.crosscheck(s, engine="fast", **FEW)),
    "runs": (True, lambda s: sy.run(s, **FEW)),
    "extinction": (True, lambda s: sy.extinction(s, **FEW)),
    "size sweep": (True, lambda s: sy.size_sweep(s, sizes=[1], **FEW)),
    "ensemble": (True, lambda s: sy.ensemble(s, communities=2, engine="fast", workers=1)),
    "ensemble of equations": (False, lambda s: sy.ensemble(s, communities=2, workers=1)),
    "equation": (False, lambda s: sy.run(s, engine="ode")),
    "equilibria": (False, sy.equilibria),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_the_reading_is_shown_and_a_result_that_rests_on_it_says_so(kind):
    rests, study = RESULTS[kind]
    result, events = study(LOGISTIC), LOGISTIC.model.events()
    for shown in (result.summary(), html.unescape(result._repr_html_())):
        assert events in shown
        assert (PROVISO in shown) == rests
    reading = result.to_dict()["reading"]
    assert (reading["events"], reading["inferred"], bool(reading["note"])) == (events, True, rests)


def test_the_page_shows_the_reading_unfolded_and_it_pastes_back(tmp_path):
    result = sy.run(LOGISTIC, **FEW)
    page = html.unescape((result.save(tmp_path / "out") / "report.html").read_text("utf-8"))
    assert PROVISO in page[: page.index("</header>")]
    pasted = page.split("</p>\n<pre>")[1].split("</pre>")[0]
    again = sy.run(typed(tomllib.loads(pasted)["events"], "events", parameters={"r": 1}), **FEW)
    assert again.trajectories.equals(result.trajectories)
    assert PROVISO not in again.summary()
    assert sy.open_results(tmp_path / "out").summary["reading"]["inferred"]


@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("equations", "k = 2; dR/dt = -R; dA/dt = -A; dB/dt = -k*B"),
        ("events", "R -> : R; A -> : A; B -> : 2*B"),
    ],
)
def test_diffusion_joins_the_lines_of_those_who_move(form, text):
    # The resource is typed first, and is last among the populations.
    scenario = sy.Scenario(
        model={form: text, "resources": ["R"]},
        habitat={**SEGMENT, "diffusion": {"R": 1, "A": 0, "B": 1}},
        size=1,
        t_end=1,
        initial={"R": 1, "A": 1, "B": 1},
    )
    lines = typed_equations(scenario, latex=False)
    assert [line.partition("∇²")[2] for line in lines[:3]] == ["R", "", "B"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("dα_1/dt = -α_1; d_x_/dt = if(t < 1, 1e-9, 2)*α_1", "formula"),
        ("d兎/dt = -兎", "code"),
        ("\n".join(f"dN{i}/dt = -N{i}" for i in range(50)), "code"),
        ("dN/dt = " + " - ".join(f"N/({i} + N)" for i in range(1, 60)), "code"),
    ],
    ids=["odd names", "another script", "many lines", "a long line"],
)
def test_what_cannot_be_typeset_well_is_shown_as_text(text, kind):
    page = Page("", "")
    add_equations(page, typed(text, habitat={**SEGMENT, "diffusion": 1}))
    assert {block["kind"] for block in page.blocks} == {kind}
