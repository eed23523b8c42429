import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from abm.simulation import simulate
from experiments.output.figures import png_bytes
from experiments.output.page import Page
from experiments.space.panels import add_space_figures
from experiments.space.plots import animate, plot_space
from ode import solve
from sympatry import InputError, load_scenario

SEGMENT = load_scenario("segment-competitors", {"size": 200, "t_end": 2, "samples": 3}, seed=1)
GRID = SEGMENT.replace(kind="grid", cells=[4, 3], length=[2, 1], boundary="reflecting")
MIXED = load_scenario("coexistence", {"t_end": 2})


def axes():
    return Figure().subplots()


def test_profiles_show_the_mean_the_band_and_the_pde():
    equation, runs = solve(SEGMENT), simulate(SEGMENT, 20)
    ax = plot_space(equation, runs, species="jackal", time=0.9, ax=axes())
    mean, pde = (line.get_ydata()[1:-1] for line in ax.lines[-2:])
    assert mean == pytest.approx(runs.profiles[:, 1, 1].mean(axis=0))
    assert pde == pytest.approx(equation.profiles[0, 1, 1])
    top = np.quantile(runs.profiles[:, 1, 1], 0.95, axis=0).max()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(top)


def test_a_map_has_a_dot_for_each_individual_in_its_cell_and_the_pde_the_same_way_up():
    corner = np.zeros((4, 3))
    corner[3, 0] = 1
    scenario = GRID.replace(initial=[corner, 0])
    runs = simulate(scenario)
    ax = plot_space(solve(scenario), runs, time=0, ax=axes())
    x, y = ax.collections[0].get_offsets().T
    assert len(x) == runs.amounts[0, 0].sum() == 33
    assert x.min() >= 1.5
    assert y.max() <= 1 / 3
    assert np.argwhere(ax.images[0].get_array().min(axis=2) < 1).tolist() == [[0, 3]]
    assert ax.images[0].origin == "lower"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "runs", "figures"),
    [
        (None, SEGMENT, {"profiles", "space-time"}),
        (GRID, None, {"map", "density-maps"}),
        (MIXED, GRID, {"map", "density-maps"}),
        (SEGMENT.replace(cells=7, samples=9), GRID, {"map", "density-maps"}),
        (GRID, SEGMENT, {"profiles", "space-time"}),
        (SEGMENT, MIXED, {"profiles", "space-time"}),
        (None, SEGMENT.replace(max_events=10), {"profiles", "space-time"}),
        (None, GRID.replace(species=50, initial=0.1, diffusion=0.1), {"map", "density-maps"}),
        (MIXED, MIXED, set()),
    ],
)
def test_a_report_gains_figures_whatever_is_compared(equation, runs, figures):
    page = Page("", "")
    add_space_figures(page, equation and solve(equation), runs and simulate(runs, 2))
    assert set(page.figures) == figures
    assert ("image/gif" in page.html()) == bool(figures)


def test_names_stay_text():
    ax = plot_space(solve(SEGMENT.replace(species=[r"$\oops$", "_b"])), None, ax=axes())
    *_, edge = texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(texts) == 4 and "lethal" in edge
    assert png_bytes(ax.figure).startswith(b"\x89PNG")


def test_an_animation_moves_shows_in_a_notebook_and_overwrites_nothing(tmp_path):
    animation = animate(solve(GRID), simulate(GRID))
    assert Image.open(io.BytesIO(animation.gif)).n_frames == 3
    assert animation._repr_html_().startswith('<img src="data:image/gif')
    assert animation.save(tmp_path / "a.gif").read_bytes() == animation.gif
    for name in ("a.gif", "a.mp4", "absent/a.gif"):
        with pytest.raises(InputError, match="path"):
            animation.save(tmp_path / name)


@pytest.mark.parametrize(
    "option", [{"species": "wolf"}, {"species": []}, {"time": 3}, {"time": "1"}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        plot_space(solve(SEGMENT), None, **option)
