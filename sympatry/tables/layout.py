"""Finding the header of a table of volumes, and the role of each column."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sympatry.errors import InputError, brief, unknown_name
from sympatry.tables import headings
from sympatry.tables.cells import Cell, is_number, is_text, is_total
from sympatry.tables.grids import FrameGrid, Grid
from sympatry.tables.text import folded, tidy

_MEANING = {"entity": "countries or firms", "year": "years", "value": "volumes"}


@dataclass
class Layout:
    """`roles` gives the columns of labels, and `values` those of numbers.

    In a wide table the headings of `values` are themselves labels, of the role `across`.
    """

    start: int
    header: list[str]
    roles: dict[str, int]
    values: list[int] = field(default_factory=list)
    across: str | None = None
    notes: list[str] = field(default_factory=list)


def find_layout(grid: Grid, named: Mapping[str, str]) -> Layout:
    """`named` gives headings by role; an empty one says that no column has the role."""
    for role in named:
        if role not in headings.ROLES:
            raise unknown_name("column role", role, headings.ROLES)
    head = grid.head()
    at = 0 if isinstance(grid, FrameGrid) else _header_row(head, named, grid.name)
    header, sample = head[at], [row for row in head[at + 1 :] if any(map(tidy, row))]
    if not sample:
        raise InputError(f"{grid.name} has a header but no rows of data. Check the file.")
    layout = Layout(at + 1, [tidy(cell) for cell in header], {})
    _Roles(layout, sample, named, grid.name).assign()
    return layout


def _header_row(head: list[list[Cell]], named: Mapping[str, str], name: str) -> int:
    """The row most like a header, among those down to the first that holds data."""
    wanted = {folded(heading) for heading in named.values() if heading}
    scores: dict[int, tuple[int, int]] = {}
    for at, row in enumerate(head):
        filled = [cell for cell in row if tidy(cell)]
        years = [cell for cell in filled if headings.heading_year(cell)]
        numbers = [cell for cell in filled if is_number(cell)]
        data = any(cell not in years for cell in numbers)
        if len(filled) > 1 and not data:
            known = sum(bool(headings.candidates(role, filled)) for role in headings.ROLES)
            known += len(wanted & set(map(folded, filled)))
            if known or not scores or len(years) > 1 or not numbers:
                scores[at] = (known + (2 if len(years) > 1 else 0), len(filled))
        if len(filled) > 2 and (data or len(numbers) > 1):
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

    def assign(self) -> None:
        for role, heading in self.named.items():
            if heading:
                self.roles[role] = self._named(heading)
        if len(set(self.roles.values())) < len(self.roles):
            raise InputError("column: one column is given two roles. Give each role its own.")
        for role in ("year", "partner", "entity", "item", "element", "unit", "category"):
            self._by_heading(role)
        self._sides()
        self._codes()
        years = [place for place in self._free() if headings.heading_year(self.header[place])]
        if years and not {"year", "value"} & set(self.roles):
            self._years_across(years)
        else:
            self._years_down()

    def _named(self, heading: str) -> int:
        places = [at for at, cell in enumerate(self.header) if folded(cell) == folded(heading)]
        if not places:
            raise unknown_name("column", heading, filter(None, self.layout.header))
        if len(places) > 1:
            raise InputError(f"{self.name} has two columns headed {brief(heading)}. Rename one.")
        return places[0]

    def _free(self) -> list[int]:
        return [place for place in range(len(self.header)) if place not in self.roles.values()]

    def _cells(self, place: int) -> list[Cell]:
        return [row[place] for row in self.sample if place < len(row)]

    def _mostly_text(self, place: int) -> bool:
        cells = self._cells(place)
        return sum(map(is_text, cells)) > sum(map(is_number, cells))

    def _suited(self, role: str) -> list[int]:
        free = self._free()
        masked = [cell if place in free else "" for place, cell in enumerate(self.header)]
        return headings.candidates(role, masked)

    def _by_heading(self, role: str) -> None:
        found = [] if role in self.named else self._suited(role)
        if len(found) > 1:
            raise self._ask(role, found)
        if found:
            self.roles[role] = found[0]

    def _sides(self) -> None:
        """Naming the importers as the entities makes partners of the exporters."""
        importers = headings.candidates("partner", self.header)
        if "entity" not in self.roles and "partner" in self.roles and "partner" not in self.named:
            if not self._unnamed_text():
                self.roles["entity"] = self.roles.pop("partner")
        elif self.roles.get("entity") in importers and "partner" not in self.named:
            self.roles.update(zip(["partner"], self._suited("entity"), strict=False))

    def _codes(self) -> None:
        for role, code in (("entity", "code"), ("partner", "partner_code")):
            if role in self.roles and code not in self.named:
                place = headings.code_column(self.header, self.roles[role], main=role == "entity")
                if place in self._free():
                    self.roles[code] = place

    def _unnamed_text(self) -> list[int]:
        return [
            place
            for place in self._free()
            if self._mostly_text(place)
            and not (self.header[place] and headings.is_side_column(self.header[place]))
        ]

    def _numeric(self) -> list[int]:
        return [
            place
            for place in self._free()
            if not self._mostly_text(place) and not headings.is_side_column(self.header[place])
        ]

    def _need_entity(self) -> None:
        if "entity" not in self.roles:
            texts = self._unnamed_text()
            if len(texts) != 1:
                raise self._ask("entity", texts)
            self.roles["entity"] = texts[0]

    def _years_across(self, years: list[int]) -> None:
        self.layout.across, self.layout.values = "year", years
        self._need_entity()
        others = [
            self.layout.header[place]
            for place in self._numeric()
            if place not in years and any(map(is_number, self._cells(place)))
        ]
        if others:
            self.layout.notes.append(f"Not years, so not read: {', '.join(others[:12])}.")

    def _years_down(self) -> None:
        if "year" not in self.roles:
            raise self._ask("year", [])
        if "value" in self.roles:
            self.layout.values = [self.roles.pop("value")]
        else:
            numeric, suited = self._numeric(), self._suited("value")
            if len(numeric) > 1 and not (suited or "entity" in self.roles or self._unnamed_text()):
                self.layout.across, self.layout.values = "entity", numeric
                return
            found = suited or [place for place in numeric if not is_total(self.header[place])]
            if len(found or numeric) != 1:
                raise self._ask("value", found)
            self.layout.values = found or numeric
        self._need_entity()

    def _ask(self, role: str, places: list[int]) -> InputError:
        among = [self.layout.header[place] for place in places] or self.layout.header
        listed = ", ".join(brief(heading) for heading in among[:30] if heading)
        return InputError(
            f"Cannot tell which column of {self.name} holds the {_MEANING.get(role, role)}, "
            f"among {listed}. Name it with --column {role}=HEADING, or add such a column."
        )
