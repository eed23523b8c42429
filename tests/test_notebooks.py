"""The notebooks run, solutions included, and their prose agrees with what their cells produce."""

import ast
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from sympatry.face import PACKAGES

REASON = 'Jupyter is not installed: pip install ".[classroom]"'
nbclient = pytest.importorskip("nbclient", reason=REASON)
nbformat = pytest.importorskip("nbformat", reason=REASON)
pytest.importorskip("ipykernel", reason=REASON)

FOLDER = Path(__file__).parents[1] / "notebooks"
WIDGET = "application/vnd.jupyter.widget-view+json"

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
500 against 400 foxes | near(final(together), [400, 500], 15)
If each can *grow when rare* | portrait.regime == "coexistence"
the species with the outer one wins | near(stable(outcomes["foxes win"]), [[800, 0]], 1e-6)
from any start that includes it | near(stable(outcomes["jackals win"]), [[0, 600]], 1e-6)
there are two stable ends | near(stable(outcomes["either can win"]), [[0, 600], [800, 0]], 1e-6)
At equal speeds the jackals win | near(solved(level.replace(t_end=500)), [0, 600], 0.01)
Faster foxes win from behind | near(solved(fierce.replace(t_end=500)), [800, 0], 0.01)
grow twice as fast | near(np.divide(*gause.parameters["growth"]), 2, 0.2)
reach a higher density | np.diff(fitted.states.max())[0] < 0
*Caudatum* leads on day 5 | np.diff(at(tube, 5))[0] < 0 < np.diff(final(tube))[0]
at a density of about 25 | near(stable(fitted)[0][0], 25, 1)
cross at 400 foxes and 500 jackals | near(stable(quick), [[400, 500]], 1e-6)
The equation says that foxes win | near(solved(race.replace(t_end=500)), [1000, 0], 0.01)
Only about 56% | near((foxes > jackals).mean(), 0.56, 0.09)
By 7%, | min(rise for rise, regime in regimes.items() if regime == "exclusion") == 7
""",
    "3-finite-size": """
settles at 16 foxes | near(check.equation.densities[0, -1, 0] * reserve.size, 16, 0.1)
A little over half keep their foxes | 0.5 < check.survival["share_alive"][0] < 0.64
The equation keeps them for ever | check.verdict == "diverges" and check.causes == ["extinction"]
while the competition is below 1 | near(line.ode, 1, 1e-4)
at a competition of about 0.63 | near(line.agents["value"][0], 0.63, 0.04)
that time, near 1.11 | near(line.ode_at_horizon, 1.11, 0.005)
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
Fewer, by about five | near(both.differences["alive"], -5.5, 1.8)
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
seven methods' | len(forecasts) == 7
between 0.73 and 0.80 | near(investment.indices["cr3"].agg(["min", "max"]), [0.73, 0.8], 0.005)
General Motors and US Steel | {*investment.indices[["leader1", "leader2"]].stack()} == GIANTS
the third place changes hands | investment.indices["leader3"].nunique() > 1
It falls from 0.78 | near(last_year.nlargest(3).sum() / last_year.sum(), 0.78, 0.005)
to 0.65 | near(sy.cr(last_year.drop("General Motors")), 0.65, 0.005)
""",
    "9-predator-and-prey": """
about every 9 years | near(np.diff(peaks(cycles, 0)), 9, 0.2)
about 2 years after | near(peaks(cycles, 1)[1:] - peaks(cycles, 0), 2, 0.2)
never has fewer than 36 lynx | 36 < cycles.arrays.densities[0, :, 1].min() < 37
usually under one in ten | near(both_left[-1], 0.075, 0.074)
Nearly nine in ten | near(both_left[400], 0.88, 0.09)
fewer than half in year 100 | near(both_left[1000], 0.37, 0.13)
On poor land the swings die away | near(stable(sy.equilibria(poor, paths=0))[0][0], 1000 / 3, 1e-6)
they grow into a **limit cycle** | stable(sy.equilibria(rich, paths=0)) == []
once $K$ passes 333 | near(enrichment.bifurcation_points["value"], [1000 / 3, 3500 / 3], 1e-6)
Hares rise from 200 to 320 | near(trapped.states.iloc[-1], [320, 35], 1e-6)
settles at 333 hares | near(final(calm)[0], 333, 1)
keeps starting new swings | restless.arrays.densities[0, -100:, 0].std() > 30
Nearly all runs on poor land | with_lynx["poor"] > 0.9
about a quarter on rich land | near(with_lynx["rich"], 0.27, 0.18)
""",
    "10-metapopulation": """
Isolated meadows empty one by one | occupied[0][-1].sum() <= 1
and stay empty | not (occupied[0][1:] & ~occupied[0][:-1]).any()
**colonisation** refills them | occupied[0.1][-1].sum() > 3
which is 0.6 here | near(final(many), 0.6, 0.012)
falls from 0.6 to 0.2 | near(solved(landscape.replace(h=0.6, t_end=500)), 0.2, 1e-5)
at $h = e/c = 0.4$ | near(loss.bifurcation_points["value"], 0.4, 1e-9)
20 is the fewest that is enough | min(count for count in risk if risk[count] < 0.05) == 20
lost more often than not | risk[10] > 0.5
the risk is 0.2% | near(risk[30], 0.002, 0.0005)
nearly every survey in year 30 | found[doomed.times == 30].item() > 0.95 > 0.05 > found[-1]
occupancy settles at 0.13 | near(offshore.states, 0.13, 0.005)
About a third lives in the sink | near(sink / (source + sink), 1 / 3, 0.03)
nothing is left in either | near(spoilt, 0, 0.001)
""",
    "11-fitting": """
within about a tenth of it | near(named(alone).loc[["r", "K"], "value"] / [0.9, 500], 1, 0.14)
The growth rate is still known | 0 < named(early).loc["r", "low"] < 1.2
has no upper end | not np.isfinite(named(early).loc["K", "high"])
Nearly all of them give coexistence | rivals.regimes.set_index("regime").iloc[:, 0].idxmax() == BOTH
which is the truth | sy.equilibria(truth, paths=0).regime == BOTH
gives $r$ near 0.25 | near(named(wrong).loc["r", "value"], 0.25, 0.03)
nowhere near the true 0.9 | named(wrong).loc["r", "high"] < 0.5
negative, then positive | near(np.sign(wrong.residuals.residual[[0, 7, 16]]), [-1, 1, -1], 0)
many times wider | not (widths(hasty, "capacity") < 3 * widths(rivals, "capacity")).any()
About 19. | hits >= 15
""",
}

# Runs in the notebook's kernel, after its last cell.
VOCABULARY = """
import numpy as np

GIANTS, BOTH = {"General Motors", "US Steel"}, "coexistence"

def near(values, expected, margin):
    return np.all(np.abs(np.asarray(values, float) - expected) <= margin)

def rising(values):
    return np.all(np.diff(values) > 0)

def at(result, time):
    runs = result.arrays if hasattr(result, "arrays") else next(iter(result.runs.values()))
    return runs.densities[:, np.abs(runs.times - time).argmin()].mean(axis=0)

def final(result):
    return at(result, 1e9)

def solved(scenario):
    return final(sy.run(scenario, engine="ode"))

def peaks(result, population):
    path = result.arrays.densities[0, :, population]
    return result.arrays.times[1:-1][(path[1:-1] > path[:-2]) & (path[1:-1] > path[2:])]

def named(fit):
    return fit.estimates.set_index("name")

def widths(fit, name):
    return named(fit).filter(like=name, axis=0).eval("high - low")

def stable(result):
    return sorted(point.state.round(9).tolist() for point in result.points if point.stable)

def edge(alive):
    return np.mean(alive, axis=0)[:10].mean() - np.mean(alive, axis=0)[-10:].mean()
"""

notebooks = pytest.mark.parametrize("name", CLAIMS)


def read(name, folder=FOLDER):
    return nbformat.read(folder / f"{name}.ipynb", as_version=4)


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
    client = nbclient.NotebookClient(notebook, startup_timeout=300, timeout=300)
    client.execute(cwd=folder)
    # A slider's function shows its error in the widget, and does not raise it.
    drawn = [out for state in client.widget_state.values() for out in state.get("outputs", [])]
    assert [out["evalue"] for out in drawn if out["output_type"] == "error"] == []
    return notebook.cells


@pytest.fixture
def classroom(tmp_path, monkeypatch):
    """An empty folder, and a kernel with Jupyter's own settings."""
    monkeypatch.delenv("MPLBACKEND")
    # nbclient echoes a slider's output to the kernel, and may then wait for ever for a reply.
    monkeypatch.setattr("nbclient.output_widget.OutputWidget.send", lambda *_: None)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    (tmp_path / "work").mkdir()
    return tmp_path / "work"


@pytest.fixture(scope="module")
def handed_out(tmp_path_factory):
    """The lessons as the installed command writes them, away from the checkout."""
    elsewhere = tmp_path_factory.mktemp("teacher")
    command = shutil.which("sympatry", path=sysconfig.get_path("scripts"))
    subprocess.run([command, "notebooks", "lessons"], cwd=elsewhere, check=True)
    return elsewhere / "lessons"


@pytest.mark.slow
@notebooks
def test_runs_and_bears_out_its_prose(name, handed_out, classroom):
    cells = execute(code(read(name, handed_out)), claims(name), classroom)
    for cell in cells:
        if cell.source.startswith("@interact"):
            assert any(WIDGET in out.get("data", {}) for out in cell.outputs), cell.source
        elif re.search(r"\.plot\w*\(|plt\.", cell.source):
            assert any("image/png" in out.get("data", {}) for out in cell.outputs), cell.source
    outputs = [output for cell in cells for output in cell.outputs]
    shown = [output.data for output in outputs if "data" in output]
    stray = [data["text/plain"] for data in shown if len(data) == 1]
    assert [text for text in stray if text.startswith(("<", "[<", "Text("))] == []
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    assert list(classroom.iterdir()) == []


@pytest.mark.slow
def test_a_broken_slider_is_caught(classroom):
    broken = "from ipywidgets import interact\ninteract(lambda x=0: 1 / x)"
    with pytest.raises(AssertionError, match="division by zero"):
        execute([broken], [], classroom)


@pytest.mark.slow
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
    opening = ["Goals", "Prerequisites", "Length", "The question", "Predict first"]
    places = [prose.index(f"**{heading}.**") for heading in opening]
    assert places == sorted(places)
    assert "@interact" not in prose
    assert any(cell.source.startswith("@interact") for cell in read(name).cells)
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
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(CLAIMS)
    assert list(CLAIMS) == listed
