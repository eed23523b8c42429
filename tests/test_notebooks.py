"""The notebooks run, solutions included, and their prose agrees with what their cells produce."""

import ast
import re
from pathlib import Path

import pytest

from sympatry.face import PACKAGES

REASON = 'Jupyter is not installed: pip install ".[classroom]"'
nbclient = pytest.importorskip("nbclient", reason=REASON)
nbformat = pytest.importorskip("nbformat", reason=REASON)
pytest.importorskip("ipykernel", reason=REASON)

FOLDER = Path(__file__).parents[1] / "notebooks"

# Each line is: words of the prose | what must then be true of the notebook's variables.
# Margins on random results are some four standard errors, so that any seed should pass.
CLAIMS = {
    "1-logistic": """
starts with 0.05 × 100 = 5 cells | cells[0] == 5
levels off near 100 cells | near(np.mean(cells[-20:]), 100, 30)
They do: the mean of the runs | large.verdict == "agrees"
It levels off lower | maturing.verdict == "diverges"
near 0.57 | near(final(maturing)[0], 0.567, 0.06)
About 0.2, 0.1 and 0.05 | near([sd * size**0.5 for size, sd in wobble.items()], 1, 0.1)
the wobble doubles to about 0.1 | near(busy_final.std(), 0.1, 0.01)
so the equation is the same | near(busy_final.mean(), 1, 0.03)
so at density 0.6 | near(final(harvest), 0.6, 0.01) and harvest.verdict == "agrees"
rises from about 1 towards 1.5 | 1.25 < vigour < 1.5
the density rises with it | len(evolving.agents) > slow.size
""",
    "2-two-species": """
Foxes shoot ahead | np.diff(at(together, 5))[0] < 0
the slow jackals end up commoner | 0.5 < final(together)[0] < final(together)[1]
If each can *grow when rare* | portrait.regime == "coexistence"
jackals win from any start | near(stable(one_fierce), [[0, 1]], 1e-9)
there are two stable ends | near(stable(both_fierce), [[0, 1], [1, 0]], 1e-9)
grow twice as fast | near(np.divide(*gause.parameters["growth"]), 2, 0.2)
reach a higher density | np.diff(fitted.states.max())[0] < 0
*Caudatum* leads on day 5 | np.diff(at(tube, 5))[0] < 0 < np.diff(final(tube))[0]
at a density of about 25 | near(stable(fitted)[0][0], 25, 1)
stays at 0.571 foxes and 0.714 jackals | near(stable(quick), [[0.571, 0.714]], 5e-4)
The equation says that foxes win | final(sy.run("bistability", engine="ode"))[0] > 0.99
Only a little over half | 0.45 < (foxes > jackals).mean() < 0.68
By 7%. | min(rise for rise, regime in regimes.items() if regime == "exclusion") == 7
""",
    "3-finite-size": """
settles at 16 foxes | near(check.equation.densities[0, -1, 0] * reserve.size, 16, 0.1)
A little over half keep their foxes | 0.5 < check.survival["share_alive"][0] < 0.64
The equation keeps them for ever | check.verdict == "diverges" and check.causes == ["extinction"]
while the competition is below 1 | near(line.ode, 1, 1e-4)
at a competition of about 0.63 | near(line.agents["value"][0], 0.63, 0.04)
the dashed line, near 1.11 | near(line.ode_at_horizon, 1.11, 0.005)
that larger reserves move towards | rising([*line.agents["value"], line.ode_at_horizon])
It takes hundreds of animals | 200 <= sweep.smallest_size <= 600
falls as $1/\\sqrt{\\text{size}}$ | near(sweep.rate.value, 0.5, 0.1)
with probability 0.43 | near(gone[50], 0.43, 0.005)
with probability 0.96 | near(gone[250], 0.96, 0.005)
It falls from about 0.89 | near(line.agents["value"][1], 0.89, 0.04)
to about 0.7, | near(hurried.agents["value"][0], 0.72, 0.04) and near(hurried.ode, 1, 1e-4)
The mean stays near the equation's 0.5 | near(final(drift), 0.5, 0.1)
each about half the time | near(drift.survival["share_alive"], 0.5, 0.11)
nearly every run has lost one | drift.survival["share_alive"].sum() < 1.1
""",
    "4-fifty-species": """
Most are lost | one.outcomes["alive"].item() < 25
About 10 or 11 on average | near(settled.means["alive"], 10.6, 0.9)
Being little harmed counts for most | edge(alive_by_rank["is little harmed"]) > 0.2
A head start | abs(edge(alive_by_rank["starts common"])) < 0.1
being a bully | abs(edge(alive_by_rank["harms others"])) < 0.1
Fewer, by five or six | near(both.differences["alive"], -5.5, 1.8)
47 survivors and a CR3 of 0.22 | sorted(audit.claims["published"]) == [0.22, 47]
All 50 survive | near(audit.claims[["measured", "agents_long"]].max(), 50, 0)
CR3 is close to 0.06 | near(audit.claims[["measured", "agents_long"]].min(), 0.06, 0.01)
do not follow from the printed set-up | set(audit.claims["status"]) == {"not_reproduced"}
A little below 1. | 0.65 < harsher.thresholds["value"][0] < 1
By 18 only a species or two | harsher.means["alive"].iloc[-1] < 2.1
nearly 40 survivors at time 20, 14 | near(clock.means["alive"], [38.5, 14, 10.6], [3, 2, 1.6])
About 10 as printed | near(as_printed.means["alive"], 10.3, 2)
about 22 with the other range | near(other_reading.means["alive"], 22, 3)
""",
    "5-resources-and-cycles": """
The glutton booms | at(contest, 4)[0] > 3 * at(contest, 4)[1]
at which the glutton starves | final(contest)[0] < 0.001 < 3 < final(contest)[1]
and 0.1 for the miser | near(final(contest)[2], 0.1, 0.01)
Without seasons, one of them must go | steady.outcomes["alive"].item() == 1
Both stay, in the equation | changing.survival["equation_alive"].all()
and as individuals | changing.survival["share_alive"].min() > 0.95
At 20 it never repeats | orbit.ricker["behaviour"] == "chaos"
time is the equilibrium | near(orbit.ricker["time_averages"], orbit.ricker["fixed_point"], 0.005)
the first ten generations or so | 6 <= swarm.densities.query("sd > 0.5")["time"].min() <= 15
The runs diverge | chaos.verdict == "diverges" and "phase" in chaos.causes
their averages over time agree | set(chaos.time_averages["verdict"]) == {"agrees"}
only gives more misers | near(final(richer), [0, 19.9, 0.1], 0.01)
the glutton's $R^*$ is 0.9 | near(final(faster), [3.1, 0, 0.9], 0.01)
Both stay in the mild, steady world | mild.outcomes["alive"].item() == 2
one is lost in the fierce | fierce.outcomes["alive"].item() == 1
1, 2, 4, 6 and `None` | list(lengths.values()) == [1, 2, 4, 6, None]
""",
    "6-space": """
which is 2 here | near(speeds.fronts["limit"][0], 2, 0.1)
the individuals fall behind | final(invasion)[0] < 0.95 * invasion.equation.densities[0, -1, 0]
It helps, slowly | rising(speeds.fronts["speed"][[1, 3, 0]])
wanders 5.5 times as much | near(patch.diffusion[1] / patch.diffusion[0], 5.5, 1e-9)
Gone, although | final(roadside)[1] < 0.001 < 0.5 < final(roadside)[0]
which is 0.405 here | near(limits.critical["critical_diffusion"], 0.405, 0.002)
both ponds at density 1 for ever | near(final(sy.run(linked, engine="ode")), 1, 1e-6)
Very much. | lasting["channel"][-1] > 4 * lasting["no channel"][-1]
`speed` is about 3.8 | near(restless.fronts["speed"], 3.8, 0.1)
lost at 1.1 and stays at 1.3 | final(short)[1] < 0.001 < 0.1 < final(long)[1]
About 1.5, well above | near(margin.agents["value"], 1.5, 0.13)
the equation's 1.165 | near(margin.ode, 1.165, 0.002)
would nearly always lose | margin.curve.query("value < 1.25")["probability"].min() > 0.85
""",
    "7-neutral-theory": """
one species has the whole wood | drift.fixations["winner"].notna().mean() > 0.97
as often as its share at the start | near(wins, [0.1, 0.2, 0.3, 0.4], 0.065)
hold about 47 species | near([len(f.abundances) / 20 for f in forests.values()], 47, 5.5)
has about 200 trees | near(forests["distinct"].ranks["mean"][0], 210, 70)
many have one or two | (forests["distinct"].abundances["count"] <= 2).mean() > 0.2
luck makes patches too | (np.diff(landscape.landscape) == 0).mean() > 0.3
Rejected: it is far too even | orchard.rejected
Seldom. | gradient.table["power"][1] < 0.35
strong niches are found reliably | gradient.table["power"][4] > 0.9
about 0.7 generations for each tree | near([t / trees for trees, t in waits.items()], 0.68, 0.11)
About 15% and 86% | near(list(takeovers.values()), [0.15, 0.86], 0.07)
a third to either side | near([(t.high - t.low) / 2 / t.estimate for t in thetas], 0.33, 0.07)
""",
    "8-markets": """
Add up the three black bars | near(sy.cr(pears), pears.nlargest(3).sum() / pears.sum(), 1e-12)
began with low concentration | set(trade.indices.query("year == 1981")["cr3_band"]) == {"low"}
oats and rye fell | list(trade.criteria["cr3_band"]) == ["moderate", "low", "low", "high"]
fiercer competition gives higher concentration | rising(equal.means["cr3"][:-1])
roughly 0.3 to 0.5 | near(matched.environment_ranges.loc[0, ["low", "high"]], [0.3, 0.5], 0.12)
Unequal sellers who hardly | min(cr3["unequal sellers"]) < 0.246 < max(cr3["unequal sellers"])
give the pears' CR3 | max(cr3["equal sellers"]) < 0.15 and near(sy.cr(pears), 0.246, 0.001)
Both have a CR3 of 0.75 | near(sy.cr([trio, giant]), 0.75, 1e-9)
HHIs are 0.2 and 0.44 | near(sy.hhi([trio, giant]), [0.2, 0.44], 1e-9)
By next to nothing | forecasts["error"].iloc[0] < 1.05 * forecasts["error"].min()
The oats' CR3 lies inside | luck.comparison.query("chosen and cr3 > 0.5")["cr3_inside"].item()
too even for luck | luck.comparison.query("chosen and cr3 < 0.5").eval("cr3 < cr3_low").item()
""",
}

# Runs in the notebook's kernel, after its last cell.
VOCABULARY = """
import numpy as np

def near(values, expected, margin):
    return np.all(np.abs(np.asarray(values, float) - expected) <= margin)

def rising(values):
    return np.all(np.diff(values) > 0)

def at(result, time):
    runs = result.arrays if hasattr(result, "arrays") else next(iter(result.runs.values()))
    return runs.densities[:, np.abs(runs.times - time).argmin()].mean(axis=0)

def final(result):
    return at(result, 1e9)

def stable(result):
    return sorted(point.state.round(9).tolist() for point in result.points if point.stable)

def edge(alive):
    return np.mean(alive, axis=0)[:10].mean() - np.mean(alive, axis=0)[-10:].mean()
"""

notebooks = pytest.mark.parametrize("name", CLAIMS)


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def claims(name):
    return [line.split(" | ") for line in CLAIMS[name].strip().splitlines()]


def code(notebook):
    """The code cells, and each solution's code in its place."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            yield cell.source
        else:
            yield from re.findall(r"^```python\n(.*?)^```", cell.source, re.S | re.M)


def execute(sources, claimed, folder):
    """The code as cells, run in a new kernel. It raises if the code does, or a claim is false."""
    verdict = (
        f"false = [words for words, test in {claimed!r} if not eval(test)]\n"
        "assert not false, f'The prose is wrong: {false}'"
    )
    cells = [nbformat.v4.new_code_cell(source) for source in (*sources, VOCABULARY, verdict)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbclient.NotebookClient(notebook, startup_timeout=300).execute(cwd=folder)
    return notebook.cells


@pytest.fixture
def classroom(tmp_path, monkeypatch):
    """An empty folder, and a kernel with Jupyter's own settings."""
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


@notebooks
def test_runs_and_bears_out_its_prose(name, classroom):
    cells = execute(code(read(name)), claims(name), classroom)
    for cell in cells:
        if re.search(r"\.plot\w*\(|plt\.", cell.source):
            assert any("image/png" in out.get("data", {}) for out in cell.outputs), cell.source
    outputs = [output for cell in cells for output in cell.outputs]
    shown = [output.data for output in outputs if "data" in output]
    assert any("sympatry" in data.get("text/html", "") for data in shown)
    stray = [data["text/plain"] for data in shown if len(data) == 1]
    assert [text for text in stray if text.startswith(("<", "[<", "Text("))] == []
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    assert list(classroom.iterdir()) == []


def test_a_false_claim_about_a_solution_is_caught(classroom):
    solution = nbformat.v4.new_markdown_cell("<details>\n\n```python\nfoxes = 3\n```\n</details>")
    sources = code(nbformat.v4.new_notebook(cells=[solution]))
    claimed = [["three foxes", "foxes == 3"], ["about ten", "near(foxes, 10, 2)"]]
    with pytest.raises(nbclient.exceptions.CellExecutionError, match=r"wrong: \['about ten'\]"):
        execute(sources, claimed, classroom)


@notebooks
def test_is_a_lesson_that_makes_the_claims_checked(name):
    prose = "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "markdown")
    assert [words for words, _ in claims(name) if words not in prose] == []
    assert prose.index("**The question.**") < prose.index("**Predict first.**")
    exercises = re.findall(r"^\*\*\d\. ", prose, re.M)
    assert len(exercises) == prose.count("<summary>Solution</summary>") >= 3


@notebooks
def test_uses_only_public_names(name):
    for node in ast.walk(ast.parse("\n".join(code(read(name))))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            line = ast.unparse(node)
            assert line == "import sympatry as sy" or re.split("[ .]", line)[1] not in PACKAGES
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")


@notebooks
def test_is_stored_without_outputs(name):
    notebook = read(name)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert "widgets" not in notebook.metadata


def test_every_notebook_is_checked_and_listed():
    listed = re.findall(r"\]\((.*?)\.ipynb\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == list(CLAIMS) == listed
