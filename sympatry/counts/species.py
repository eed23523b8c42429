"""Finding the column that names the species, and reading the names from it."""

import re

import numpy as np
import pandas as pd

from sympatry.counts.request import Request, listed
from sympatry.counts.table import Column
from sympatry.counts.vocabulary import SPECIES_TIERS, Kind, are_taxa, compact, names_a_total
from sympatry.tables.cells import is_missing
from sympatry.tables.choices import flag

# Among counts, these head the column of an unidentified species or a bird.
_ALSO_A_SPECIES = re.compile(r"spp?|sps|spec|taxa|art|aou|specie")
_VARIANT = re.compile(r"(?i:z?otu|asv|denovo)[ ._-]?\d+|[a-f0-9]{32}|[ACGT]{30,}")


def find_species(request: Request) -> Column | None:
    """The column of species, by its heading or else by its Latin names."""
    texts = [c for c in request.columns if c.is_text and c not in request.roles.values()]
    unknown = [column for column in texts if column.kind in (Kind.UNKNOWN, Kind.LABEL)]
    for column in unknown:
        if all(map(_VARIANT.fullmatch, column.distinct[:20])):
            return column
    latin = [column for column in unknown if are_taxa(column.distinct)]
    headed = [column for column in request.of_kind(Kind.SPECIES) if _holds_names(request, column)]
    for rank, tier in enumerate(SPECIES_TIERS):
        if found := [column for column in headed if re.fullmatch(tier, compact(column.heading))]:
            # "Taxon" may be a coarse group, and "species" a mere epithet, beside the full names.
            finer = [c for c in latin if rank and len(c.distinct) > len(found[0].distinct)]
            return _only(request, finer + found)
    return _only(request, latin) if latin else None


def _holds_names(request: Request, column: Column) -> bool:
    if column.is_text or not _ALSO_A_SPECIES.fullmatch(compact(column.heading)):
        return True
    return column.place == 0 or bool(request.of_kind(Kind.COUNT, Kind.TRAIT) and column.rough.all())


def _only(request: Request, found: list[Column]) -> Column:
    """The first, if all of them part the rows alike."""
    groups = [pd.factorize(column.names)[0] for column in found]
    if any(not np.array_equal(groups[0], other) for other in groups[1:]):
        raise request.ask(
            f"the columns {listed(found)} may each name the species, and they disagree. "
            f"Choose one, as in {flag('column', 'species', found[0].title)}."
        )
    return found[0]


def species_names(request: Request, column: Column) -> np.ndarray:
    """Each row's species, with its genus if that stands apart. Rows of no species are dropped."""
    names = _with_code_na(request, column)
    if "genus" not in request.roles and (genera := request.of_kind(Kind.GENUS)):
        epithets = sum(name[0].islower() or name.isalpha() for name in column.distinct)
        if 2 * epithets > len(column.distinct) and compact(column.heading).startswith(_EPITHETS):
            request.roles["genus"] = genera[0]
    totals = [name for name in column.distinct if names_a_total(name)]
    if genus := request.roles.get("genus"):
        pairs = list(zip(genus.names, names, strict=True))
        joined = {
            (g, e): e if e.startswith(f"{g} ") or not e else f"{g} {e}".strip()
            for g, e in set(pairs)
        }
        names = np.array([joined[pair] for pair in pairs], object)
    request.drop_excluded(names)
    request.drop(
        pd.Series(column.names).isin(totals).to_numpy(), f"named {listed(totals)}", "a total"
    )
    request.drop(names == "", f"with no {column.heading or 'name'}", "the species is not given")
    _refuse_nested(request, column)
    return names


_EPITHETS = ("sp", "epithet", "espec", "art", "вид")


def _with_code_na(request: Request, column: Column) -> np.ndarray:
    """Among two-letter codes NA is a species, if the table marks its gaps in another way."""
    table = request.table
    coded = all(re.fullmatch("[A-Z]{2}", name) for name in column.distinct)
    if not coded or not (here := table.cells[column.codes] == "NA").any():
        return column.names
    only_here = np.count_nonzero((table.cells == "NA")[table.codes]) == here.sum()
    if not (
        only_here
        and any(is_missing(cell) and cell != "NA" for cell in table.cells[np.unique(table.codes)])
    ):
        return column.names
    request.notes.append("NA was taken for a species' code. If it is none, give --exclude NA.")
    return np.where(here, "NA", column.names)


def _refuse_nested(request: Request, column: Column) -> None:
    """A lineage such as A|B is counted again in A."""
    names = set(column.distinct)
    for name in column.distinct:
        if "|" in name and (parent := name.rpartition("|")[0]) in names:
            raise request.ask(
                f"{parent!r} includes {name!r}, so individuals are counted at several ranks. "
                "Keep the rows of one rank only."
            )
