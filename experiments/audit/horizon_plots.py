"""A strip for each claim, which shows the horizons at which the equations match it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from experiments.audit.findings import Findings
from experiments.audit.horizons import Course, Span, spans
from experiments.output.figures import draw_on, log_axis, new_figure
from experiments.output.lazy import Artist, Axes, Figure, mpl
from experiments.output.wording import number

CAPTION = (
    "A reading chosen afterwards. Each strip is a claim, with its published value. It is blank "
    "where a threshold is not crossed, and beyond the claim's long horizon."
)
_TITLE = "Where the equations match each claim: a reading chosen afterwards"
_FILLS = {"equations give less": "#cfe3f2", "match": "#00795A", "equations give more": "#f9dfc5"}
_ROW_INCHES = 0.17
_ROWS_IN_ONE_COLUMN = 45
# So that a match at a single horizon can be seen.
_LEAST_WIDTH = 1.02


class _Group(NamedTuple):
    title: str
    courses: list[Course]
    best: list[Span]


def plot_horizons(record: Findings, ax: Axes | None) -> Axes:
    groups = _groups(record)
    size = (9, 1.6 + _ROW_INCHES * _rows(groups))
    ax = draw_on(ax, partial(_draw, groups, rows=_rows(groups)), size=size)
    ax.legend(handles=_keys(), title=_TITLE, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    return ax


def figure(record: Findings) -> Figure:
    """In two columns, when there are many claims."""
    groups = _groups(record)
    columns = [groups]
    if _rows(groups) > _ROWS_IN_ONE_COLUMN and len(groups) > 1:
        cut = min(range(1, len(groups)), key=lambda n: abs(_rows(groups[:n]) - _rows(groups[n:])))
        columns = [groups[:cut], groups[cut:]]
    rows = max(map(_rows, columns))
    size = (4 + 5 * len(columns), 1.4 + _ROW_INCHES * rows)
    drawn, axes = new_figure(1, len(columns), size, squeeze=False)
    for column, ax in zip(columns, axes[0], strict=True):
        _draw(column, ax, rows)
    drawn.legend(handles=_keys(), title=_TITLE, loc="outside upper center", ncols=4, frameon=False)
    return drawn


def _groups(record: Findings) -> list[_Group]:
    groups = [
        _Group(f"{each.model}: {each.most} of {each.quantities} at once", each.courses, each.spans)
        for each in record.together
    ]
    grouped = {course for group in groups for course in group.courses}
    others = [course for course in record.courses if course not in grouped]
    return groups + ([_Group("examples and theorems", others, [])] if others else [])


def _rows(groups: list[_Group]) -> int:
    return sum(1 + len(group.courses) for group in groups)


def _draw(groups: list[_Group], ax: Axes, rows: int) -> None:
    names: list[str] = []
    headings = []
    for group in groups:
        headings.append(len(names))
        names.append(group.title)
        for first, last in group.best:
            corner = first / _LEAST_WIDTH, len(names) - 0.6
            size = last * _LEAST_WIDTH - corner[0], len(group.courses) + 0.2
            ax.add_patch(
                mpl.patches.Rectangle(corner, *size, fill=False, lw=0.9, zorder=3, clip_on=False)
            )
        for course in group.courses:
            _strip(course, ax, len(names))
            names.append(_name(course))
    longest = max(course.horizons[-1] for group in groups for course in group.courses)
    ax.set(xlim=(1, longest), ylim=(rows - 0.2, -0.5), xlabel="horizon t")
    log_axis(ax, "x")
    ax.set_yticks(range(len(names)), names, fontsize=8)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color="#bbbbbb", linewidth=0.5)
    for row in headings:
        ax.get_yticklabels()[row].set_fontweight("bold")


def _strip(course: Course, ax: Axes, row: int) -> None:
    published, matched = course.claim.published, course.matched
    sides = (course.values <= published, matched, course.values > published)
    for (name, colour), marked in zip(_FILLS.items(), sides, strict=True):
        ends = np.reshape(spans(course.horizons, marked), (-1, 2))
        bars = [(a / _LEAST_WIDTH, b * _LEAST_WIDTH - a / _LEAST_WIDTH) for a, b in ends]
        ax.broken_barh(bars, (row - 0.4, 0.8), color=colour, lw=0, zorder=1 + (name == "match"))


def _name(course: Course) -> str:
    claim = course.claim
    value = f"{claim.relation} {number(claim.published)}".removeprefix("= ")
    named_by_id = claim.measure == "check" or claim.minus
    return f"{claim.id.removeprefix('gorynia-') if named_by_id else claim.text}: {value}"


def _keys() -> list[Artist]:
    best = mpl.patches.Patch(fill=False, lw=0.9, label="most claims of a model at once")
    return [*(mpl.patches.Patch(color=colour, label=name) for name, colour in _FILLS.items()), best]
