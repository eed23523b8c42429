"""When the solver turns to its implicit method, which is dear for many species on a grid."""

import pytest

from experiments.audit.claims import studies
from experiments.ensembles.batches import run_once
from experiments.ensembles.design import Design
from ode.solver import implicit


@pytest.mark.slow
def test_passing_stiffness_among_fifty_species_on_a_grid_is_stepped_through(monkeypatch):
    """Factorising its 5,000 equations takes as long as the whole of the explicit solve."""
    monkeypatch.setattr(implicit, "finish_stiff", lambda *_: pytest.fail("it turned implicit"))
    scenario = studies()["gorynia-grid-interference-2"].scenario(2000, seed=1)
    design = Design(scenario, 4, ("ode",), "environment", (100,))
    assert not run_once(design.draw(3, 0, samples=2), "ode").stops
