"""Periods that run across a table: which columns hold volumes, of what, and when."""

from collections import Counter
from dataclasses import dataclass, field

from sympatry.tables import headings, periods
from sympatry.tables.cells import Cell, is_number
from sympatry.tables.text import tidy


@dataclass
class Across:
    """The columns of values, each with a label for every role that the headings play."""

    values: list[int]
    labels: dict[str, list[str]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


def join_levels(upper: list[Cell], lower: list[Cell]) -> list[Cell] | None:
    """One header from two rows, where each year of the upper spans columns named in the lower."""
    width = max(len(upper), len(lower))
    above, below = ([*map(tidy, row), *[""] * (width - len(row))] for row in (upper, lower))
    years = [place for place, cell in enumerate(above) if periods.heading_period(cell)]
    if not years or any(map(is_number, lower)):
        return None
    first = years[0]
    if set(below[:first]) & set(below[first:]) - {""}:
        return None  # The years do not stand at the start of what they span.
    header: list[Cell] = [low or up for up, low in zip(above[:first], below, strict=False)]
    year, spans = "", False
    for up, low in zip(above[first:], below[first:], strict=True):
        spans |= bool(low and year and up in ("", year))
        year = up or year
        header.append(f"{low} {year}".strip() if low or up else "")
    return header if spans else None


def periods_across(header: list[str], above: list[list[Cell]], free: list[int]) -> Across | None:
    """Among the `free` columns, those headed by a period. `above` has the rows over the header."""
    split = {place: found for place in free if (found := periods.split_heading(header[place]))}
    if not split:
        return None
    left_out: dict[str, str] = {}

    def leave(unwanted: list[int], why: str) -> None:
        if len(unwanted) < len(split):
            for place in unwanted:
                left_out[f"column {place + 1} ({header[place]})"] = why
                del split[place]

    if sum(not stem for stem, _ in split.values()) > 1:
        for place in [place for place, (stem, _) in split.items() if stem]:
            del split[place]
    captions = _captions(above, list(split))
    names = {place: stem or captions[place] for place, (stem, _) in split.items()}
    leave([place for place in split if headings.is_ratio(names[place])], "a share or a rate")
    ranges = {place: periods.year_range(when) for place, (_, when) in split.items()}
    leave([at for at, ends in ranges.items() if ends and ends[1] > ends[0] + 1], "several years")
    times = Counter(when for _, when in split.values())
    if len({stem for stem, _ in split.values()}) == 1 and max(times.values()) == 1:
        return Across(list(split), {"year": [when for _, when in split.values()]}, left_out)
    blocks = Counter(names[place] for place in split)
    if blocks[names[min(split)]] > 2:
        lone = [place for place in split if blocks[names[place]] == 1 < times[split[place][1]]]
        leave(lone, "a single column beside the series, for a year that the series has")
    labels = {"year": [when for _, when in split.values()]}
    if len({names[place] for place in split}) > 1:
        labels["element"] = [names[place] or "the first block" for place in split]
    return Across(list(split), labels, left_out)


def _captions(above: list[list[Cell]], places: list[int]) -> dict[int, str]:
    """The text over each column, which runs on to the right as a merged cell's does."""
    captions, caption = {}, ""
    for place in range(places[0], places[-1] + 1):
        over = [tidy(row[place]) for row in above[-2:] if place < len(row)]
        captions[place] = caption = " ".join(filter(None, over)) or caption
    return captions


def months_across(header: list[str], free: list[int]) -> Across | None:
    values = [place for place in free if periods.read_part(header[place])]
    return Across(values, {"month": [header[at] for at in values]}) if len(values) > 1 else None
