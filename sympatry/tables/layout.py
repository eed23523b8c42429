"""Finding the header of a table of volumes, and the role of each column."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from sympatry.errors import InputError, brief
from sympatry.tables import headings, periods
from sympatry.tables.across import Across, join_levels, months_across, periods_across
from sympatry.tables.cells import Cell, is_missing, is_number, is_text, is_total, unmarked
from sympatry.tables.choices import find_column, flag
from sympatry.tables.grids import FrameGrid, Grid
from sympatry.tables.known import Known, places, recognise
from sympatry.tables.text import folded, tidy

_MEANING = {"entity": "countries or firms", "year": "years", "value": "volumes"}
_ORDER = ("year", "month", "partner", "entity", "item", "element", "unit", "category")
_OTHER_SIDE = {"entity": "partner", "partner": "entity", "code": "partner_code"}
_OTHER_SIDE["partner_code"] = "code"


@dataclass
class Layout:
    """`roles` gives the columns of labels, and `values` those of numbers.

    In a wide table the headings of `values` are themselves labels: `labels` has them by role.
    """

    start: int
    header: list[str]
    known: Known
    roles: dict[str, int] = field(default_factory=dict)
    values: list[int] = field(default_factory=list)
    labels: dict[str, list[str]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    #: The one that the user named among a publisher's rival columns of values.
    measure: str | None = None

    def heading(self, place: int) -> str:
        """What `--column` and `--where` call a column: its number, if its heading will not do."""
        heading = self.header[place]
        return heading if heading and self.header.count(heading) == 1 else str(place + 1)

    def describe(self) -> str:
        shapes = {"year": "periods across", "month": "periods across", "entity": "entities across"}
        shape = next((shapes[role] for role in self.labels if role in shapes), "")
        shape = shape or ("a row for each value" if "year" in self.roles else "one period")
        return f"{self.known.name}, with {shape}" if self.known.name else f"a table with {shape}"


def find_layout(grid: Grid, named: Mapping[str, str]) -> Layout:
    """`named` gives headings by role; an empty one says that no column has the role."""
    head = grid.head()
    at = 0 if isinstance(grid, FrameGrid) else _header_row(head, named, grid.name)
    header, above = head[at], head[:at]
    for upper in (at - 1, at):
        if 0 <= upper < len(head) - 1 and (joined := join_levels(*head[upper : upper + 2])):
            header, above, at = joined, [], upper + 1
            break
    known = recognise(header) or Known("", ())
    sample = [
        [unmarked(cell, known.flagged)[0] for cell in row]
        for row in head[at + 1 :]
        if any(map(tidy, row))
    ]
    if not sample:
        raise InputError(f"{grid.name} has a header but no rows of data. Check the file.")
    layout = Layout(at + 1, [tidy(cell) for cell in header], known)
    _Roles(layout, sample, named, grid.name).assign(above)
    return layout


def _header_row(head: list[list[Cell]], named: Mapping[str, str], name: str) -> int:
    """The row most like a header, among those down to the first that holds data."""
    wanted = {folded(heading) for heading in named.values() if heading}
    scores: dict[int, tuple[int, int]] = {}
    for at, row in enumerate(head):
        filled = [cell for cell in row if tidy(cell)]
        if len(filled) > 1 and recognise(row):
            return at
        years = [cell for cell in filled if periods.heading_period(cell)]
        numbers = [cell for cell in filled if is_number(unmarked(cell, False)[0])]
        data = any(cell not in years for cell in numbers)
        if len(filled) > 1 and not data:
            known = sum(bool(headings.candidates(role, filled)) for role in headings.ROLES)
            known += len(wanted & set(map(folded, filled)))
            if known or not scores or len(years) > 1 or not numbers:
                scores[at] = (known + (2 if len(years) > 1 else 0), len(filled))
        pair = data and len(filled) == 2 and any(width == 2 for _, width in scores.values())
        if (len(filled) > 2 and data) or (pair and max(map(len, head)) == 2):
            break
        if len(filled) > 2 and len(numbers) > 1 and at in scores:
            # A row of years may stand over the header proper, which `join_levels` then finds.
            break
    if not scores:
        raise InputError(
            f"{name} has no header row above a table. Give it columns headed, for example, "
            "country, year and value, parted by commas, semicolons or tabs."
        )
    return max(scores, key=lambda at: scores[at])


class _Roles:
    def __init__(
        self, layout: Layout, sample: list[list[Cell]], named: Mapping[str, str], name: str
    ) -> None:
        self.layout, self.sample, self.named, self.name = layout, sample, named, name
        self.header: list[Cell] = list(layout.header)
        self.roles = layout.roles
        self.text: dict[int, bool] = {}
        #: The roles that the user or the known layout has decided, even as having no column.
        self.settled = {*named, *(role for role, at in layout.known.roles.items() if not at)}

    def assign(self, above: list[list[Cell]]) -> None:
        for role, heading in self.named.items():
            if heading:
                self.roles[role] = find_column(self.header, heading, self.name)
        if len(set(self.roles.values())) < len(self.roles):
            raise InputError("column: one column is given two roles. Give each role its own.")
        self._by_publisher()
        for role in _ORDER:
            self._by_heading(role)
        self._sides()
        self._codes()
        found = self._measures() or self._periods_across(above) or self._periods_down()
        self.roles.pop("value", None)
        if "entity" not in found.labels:
            self._need_entity(min(found.values) if found.labels else len(self.header))
        for role in found.labels:
            if role in self.roles:
                raise InputError(
                    f"{self.name} gives the {role} both in a column and over the columns of "
                    f"values. Name the column that you mean with --column value=NUMBER."
                )
        self._need_year(found)
        self.layout.values, self.layout.labels = found.values, found.labels
        self.layout.left_out = found.left_out
        self.layout.left_out |= {} if self.layout.known.name else self._unused()
        self._unit_of_the_values()

    def _unused(self) -> dict[str, str]:
        """The columns that might have been meant."""
        numeric = [at for at in self._numeric() if any(map(is_number, self._cells(at)))]
        labels = [at for at in self._unnamed_text() if len(set(self._cells(at))) > 1]
        return {
            f"column {self.layout.heading(at)}": "no role" if at in labels else "not the volumes"
            for at in sorted({*numeric, *labels} - set(self.layout.values))
            if f"column {at + 1} ({self.header[at]})" not in self.layout.left_out
        }

    def _free(self) -> list[int]:
        return [place for place in range(len(self.header)) if place not in self.roles.values()]

    def _cells(self, place: int) -> list[Cell]:
        return [row[place] for row in self.sample if place < len(row)]

    def _mostly_text(self, place: int) -> bool:
        if place not in self.text:
            cells = Counter(self._cells(place))
            votes = (count * (is_text(cell) - is_number(cell)) for cell, count in cells.items())
            self.text[place] = sum(votes) > 0
        return self.text[place]

    def _holds_periods(self, place: int) -> bool:
        cells = [cell for cell in self._cells(place) if not is_missing(cell)]
        dated = [period for period in map(periods.read_period, cells) if period]
        return 5 * sum(1800 <= period.year <= 2100 for period in dated) > 4 * len(cells)

    def _holds_months(self, place: int) -> bool:
        cells = set(self._cells(place))
        return any(map(periods.read_part, cells)) and all(
            periods.read_part(cell, 1) for cell in cells
        )

    def _suited(self, role: str) -> list[int]:
        free = self._free()
        masked = [cell if place in free else "" for place, cell in enumerate(self.header)]
        return headings.candidates(role, masked)

    def _by_publisher(self) -> None:
        found = places(self.layout.known.roles, self.header)
        if "partner" in found and self.roles.get("entity") == found["partner"]:
            found = {_OTHER_SIDE.get(role, role): place for role, place in found.items()}
        for role, place in found.items():
            owner = {"code": "entity", "partner_code": "partner", "item_code": "item"}.get(role)
            in_place = owner is None or self.roles.get(owner) == found.get(owner)
            if role not in self.settled and place in self._free() and in_place:
                self.roles[role] = place

    def _by_heading(self, role: str) -> None:
        found = [] if role in self.settled or role in self.roles else self._suited(role)
        if role == "unit":  # A column of numbers headed "Units" counts them.
            found = [at for at in found if self._mostly_text(at) or len(set(self._cells(at))) < 2]
        if role == "month" and not found and "year" in self.roles and role not in self.settled:
            found = [place for place in self._suited("year") if self._holds_periods(place)][:1]
            found = found or list(filter(self._holds_months, self._free()))[:1]
        if role == "year":  # Months are the years' column only if they name the years too.
            months = headings.candidates("month", self.header)
            found = [place for place in found if place not in months or self._holds_periods(place)]
        if role == "year" and sum(map(bool, map(periods.heading_period, self.header))) > 1:
            found = [place for place in found if not self._mostly_text(place)]
        if len(found) > 1 and role not in ("element", "category"):
            raise self._ask(role, found)
        if found:
            self.roles[role] = found[0]

    def _sides(self) -> None:
        """Naming the importers as the entities makes partners of the exporters."""
        importers = headings.candidates("partner", self.header)
        if "entity" not in self.roles and "partner" in self.roles and "partner" not in self.named:
            if not self._unnamed_text() and not self._suited("code"):
                self.roles["entity"] = self.roles.pop("partner")
        elif self.roles.get("entity") in importers and "partner" not in self.named:
            self.roles |= dict(
                zip({"partner"} - set(self.roles), self._suited("entity"), strict=False)
            )

    def _codes(self) -> None:
        for role, code in (("entity", "code"), ("partner", "partner_code")):
            if role in self.roles and code not in self.settled and code not in self.roles:
                place = headings.code_column(self.header, self.roles[role], main=role == "entity")
                if place in self._free():
                    self.roles[code] = place

    def _unnamed_text(self) -> list[int]:
        return [
            place
            for place in self._free()
            if self._mostly_text(place)
            and not (self.header[place] and headings.is_side_column(self.header[place]))
            and not self._holds_periods(place)
        ]

    def _numeric(self) -> list[int]:
        return [
            place
            for place in self._free()
            if not self._mostly_text(place) and not headings.is_side_column(self.header[place])
        ]

    def _need_entity(self, values_from: int) -> None:
        if "entity" not in self.roles:
            texts = self._unnamed_text()
            # Text among the values, or unheaded after the first column, is flags or remarks.
            texts = [place for place in texts if place < values_from] or texts
            texts = texts[:1] + [place for place in texts[1:] if self.header[place] or place < 2]
            texts = texts or self._suited("code")[:1]
            if len(texts) != 1:
                raise self._ask("entity", texts)
            self.roles["entity"] = texts[0]

    def _need_year(self, found: Across) -> None:
        """A table is of one period only if no column looks like its years."""
        if "year" not in {*self.roles, *found.labels, *self.named}:
            dated = [place for place in self._free() if self._holds_periods(place)]
            if dated := [place for place in dated if place not in self._suited("value")]:
                raise self._ask("year", dated, ", or give --column year= if there is none")

    def _unit_of_the_values(self) -> None:
        """The unit of a quantity is not that of the weight or the money beside it."""
        if "unit" in self.roles and "unit" not in self.named and not self.layout.labels:
            unit, value = (self.header[at] for at in (self.roles["unit"], self.layout.values[0]))
            if folded(unit).startswith(("q", "alt")) and not folded(value).startswith("q"):
                del self.roles["unit"]

    def _measures(self) -> Across | None:
        """A publisher's rival columns of values, to be chosen among once they are read."""
        found = places(self.layout.known.measures, self.header)
        if "value" in self.roles:
            if self.roles["value"] not in found.values():
                return None
            self.layout.measure = next(kind for kind in found if found[kind] == self.roles["value"])
        return Across(list(found.values()), {"measure": list(found)}) if found else None

    def _periods_across(self, above: list[list[Cell]]) -> Across | None:
        header = self.layout.header
        if "value" in self.roles:
            free = [self.roles["value"]]
        else:
            bare = [place for place in self._free() if periods.heading_period(header[place])]
            free = sorted({*bare, *self._numeric()})
            if months := months_across(header, free):
                return months
        found = None if "year" in self.roles else periods_across(header, above, free)
        if found and len(found.values) == 1 and not periods.heading_period(header[found.values[0]]):
            rivals = [place for place in free if not headings.is_ratio(header[place])]
            return found if set(rivals) <= set(found.values) else None
        return found

    def _periods_down(self) -> Across:
        if "value" in self.roles:
            return Across([self.roles["value"]])
        numeric, suited = self._numeric(), self._suited("value")
        unnamed = "entity" not in self.roles and not (suited or self._unnamed_text())
        if len(numeric) > 1 and unnamed and not self._suited("code"):
            self._need_year(Across([]))
            # Among countries' codes, ID is Indonesia.
            coded = all(len(self.layout.header[place]) == 2 for place in numeric)
            numeric += [place for place in self._free() if coded and self.header[place] == "ID"]
            return Across(numeric, {"entity": [self.layout.header[place] for place in numeric]})
        filled = [place for place in numeric if any(map(is_number, self._cells(place)))]
        amounts = [place for place in filled if not headings.is_ratio(self.header[place])]
        found = suited or amounts or filled or numeric
        if suited and not all(map(self._mostly_text, suited)):
            found = [place for place in suited if not self._mostly_text(place)]
            found += [place for place in amounts if is_total(self.header[place])]
        if len(found) != 1:
            self._need_year(Across([]))
            raise self._ask("value", found)
        return Across(found)

    def _ask(self, role: str, among: list[int], otherwise: str = "") -> InputError:
        shown = among or [place for place, heading in enumerate(self.header) if heading]
        listed = ", ".join(brief(self.layout.heading(place)) for place in shown[:30])
        example = flag(
            "column", role, self.layout.heading(among[0]) if len(among) == 1 else "HEADING"
        )
        return InputError(
            f"Cannot tell which column of {self.name} holds the {_MEANING.get(role, role)}, "
            f"among {listed}. Name it by its heading or number, as in {example}{otherwise}."
        )
