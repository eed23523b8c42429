"""What all figures share."""

import pytest

from experiments.output.figures import log_axis, new_figure


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        ((0.25, 0.65), "0.3 0.4 0.5 0.6"),
        ((1.5, 35), "2 5 10 20"),
        ((0.5, 3000), "1 10 100 1,000"),
    ],
)
def test_a_logarithmic_axis_has_enough_labels_to_be_read(ends, expected):
    figure, ax = new_figure()
    ax.set_xlim(ends)
    log_axis(ax, "x")
    figure.draw_without_rendering()
    ticks = sorted(ax.get_xticklabels(which="both"), key=lambda tick: tick.get_position())
    shown = [tick.get_text() for tick in ticks if ends[0] <= tick.get_position()[0] <= ends[1]]
    assert " ".join(filter(None, shown)) == expected
