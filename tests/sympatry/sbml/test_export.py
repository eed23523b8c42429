"""Exported SBML against libSBML's validation and libRoadRunner, and read back."""

import numpy as np
import pytest

import sympatry as sy
from abm.simulation import simulate
from sympatry.scenario.files import examples
from tests.laws import same_law
from tests.models.typed import CONTINUOUS, draw
from tests.sbml import peer_amounts

CHANGING = {
    "t_end": 4,
    "growth": [{"over_time": [[0, 1], [1, 2], [2.5, 0.5]]}, 0.3],
    "share": 0.5,
    "interventions": [
        {"at": 0, "add": {"fox": 0.1}},
        {"at": 1, "set": {"fox": "share*jackal*growth[fox]", "immigration": [0, 0.2]}},
        {"at": 1, "set": {"jackal": "fox", "competition[fox,jackal]": 2}, "add": {"jackal": 0.1}},
        {"at": 3.3, "add": {"jackal": -5, "environment": "fox"}},
        {"at": 9, "set": {"fox": 0}},
    ],
}


def typed(text, **fields):
    form = "events" if "->" in text else "equations"
    return sy.Scenario(model={form: text}, **{"size": 50, "t_end": 3, "seed": 1, **fields})


def check_everywhere(scenario, folder, libsbml):
    file = sy.export(scenario, folder / "out.xml")
    document = libsbml.readSBMLFromFile(str(file))
    assert document.checkConsistency() == 0, document.getErrorLog().toString()
    ours = sy.solve(scenario).densities[0] * scenario.size
    back = sy.load_scenario(file)
    names = [each.getId() for each in document.getModel().getListOfSpecies()][: ours.shape[1]]
    again = sy.solve(back).densities[0][:, list(map(back.populations.index, names))]
    for theirs in (peer_amounts(file, scenario.times)[names].to_numpy(), again):
        assert (np.abs(theirs - ours) <= 1e-6 * ours.max(axis=0)).all()
    assert len(back.species) == len(scenario.species) and back.size == 1
    return back


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_examples(name, tmp_path, libsbml, roadrunner):
    scenario = sy.load_scenario(name, seed=1)
    if scenario.habitat.spatial or scenario.model.generations:
        with pytest.raises(sy.InputError, match=r"well-mixed|generations"):
            sy.export(scenario, tmp_path / "out.xml")
    else:
        few = {"species": 6} if len(scenario.species) > 20 else {}
        check_everywhere(scenario.replace(few), tmp_path, libsbml)


@pytest.mark.slow
@pytest.mark.parametrize("case", CONTINUOUS)
def test_every_bundled_model(case, tmp_path, libsbml, roadrunner):
    check_everywhere(draw(case, 3, 1, open_system=True, t_end=1)[0], tmp_path, libsbml)


@pytest.mark.parametrize(
    "scenario",
    [
        lambda: typed(
            "dN[i]/dt = N[i]*(r[i]/i - sum(j, a[i,j]*N[j])) + m*max(j, N[j]) - m*N[i]*(i == 2)",
            species=["grey seal", "2 <b>&", "grey-seal"],
            initial=[0.2, 0.4, 0.1],
            parameters={"r": 1, "m": 1e-5, "a": [[1, -0.2, 0.3], [0, 1, 0], [-0.1, -0.1, 2]]},
        ),
        lambda: typed(
            "-> α : if(t < 1 or α > 9, β, 0) + sqrt(time)*abs(sin(pi*t))\n"
            "2 α -> time : (α - 0.3)*α^2/(1 + exp(-time))\n time -> : min(time, log(1 + α)*time)",
            initial=[0.5, 0.25],
            parameters={"β": 2},
        ),
        lambda: sy.load_scenario("coexistence", CHANGING),
    ],
    ids=["indices", "functions", "changing"],
)
def test_typed_models(scenario, tmp_path, libsbml, roadrunner):
    check_everywhere(scenario(), tmp_path, libsbml)


def test_an_imported_model_keeps_its_listed_species(write, tmp_path, roadrunner):
    fixed = {"boundaryCondition": True}
    species = {"food": fixed | {"initialAmount": 0.3}, "X": 0.5, "both": fixed}
    file = write(species, [("food -> X", "food*X")], rules={"both": "food + X"})
    scenario = sy.load_scenario(file, {"t_end": 2, "size": 10})
    first, second = (
        peer_amounts(each, scenario.times)
        for each in (file, sy.export(scenario, tmp_path / "b.xml"))
    )
    assert second[first.columns].values == pytest.approx(10 * first.values, rel=1e-8)


def test_individuals_come_back_the_same(tmp_path):
    """At a size of 6 it shows whether anybody competes with themselves."""
    scenario = sy.load_scenario("coexistence", {"size": 6, "t_end": 4, "samples": 3}, seed=1)
    file = sy.export(scenario, tmp_path / "out.xml")
    runs = simulate(scenario, 3000)
    assert same_law(runs, simulate(sy.load_scenario(file, seed=2), 3000))
    file.write_text(file.read_text().replace("sympatry_others", "itself"))
    assert not same_law(runs, simulate(sy.load_scenario(file, seed=2), 3000))


def test_interventions_beyond_the_horizon_are_written(tmp_path):
    file = sy.export(sy.load_scenario("coexistence", CHANGING), tmp_path / "out.xml")
    assert sy.solve(sy.load_scenario(file, {"t_end": 10})).densities[0, -1, 0] == 0


def test_a_random_environment_is_refused_by_name(tmp_path):
    scenario = sy.load_scenario("coexistence", {"growth": {"uniform": [0, 1], "every": 1}})
    with pytest.raises(sy.InputError, match="growth: it is drawn anew"):
        sy.export(scenario, tmp_path / "out.xml")
    assert not (tmp_path / "out.xml").exists()
