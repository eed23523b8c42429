"""The layouts that are known by their headings. To teach the reader another, add an entry."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sympatry.counts.vocabulary import compact


@dataclass(frozen=True)
class Layout:
    """Headings are in lower case, without spaces or punctuation."""

    name: str
    #: The headings that a table must have.
    signature: str
    #: Headings by role, as `--column` would give them, where the table has them.
    columns: dict[str, str] = field(default_factory=dict)
    species_in: str | None = None
    #: Columns that hold no counts.
    passed_over: str = ""
    #: A column whose values each repeat the whole sample, so that one must be chosen.
    one_of: str = ""
    #: The rows that count, by a column's value.
    where: dict[str, str] = field(default_factory=dict)
    #: Whether each column of numbers is a sample, unless one is headed as the count.
    samples_across: bool = False
    #: Whether a row may stand for any number of individuals, when it gives no count.
    occurrences: bool = False


_DARWIN_CORE = {"species": "scientificname", "count": "individualcount"}
LAYOUTS = (
    Layout(
        "a mothur shared file", "label group numotus", {}, "columns", "label group numotus", "label"
    ),
    Layout(
        "a mothur shared file", "label group numasvs", {}, "columns", "label group numasvs", "label"
    ),
    Layout(
        "a mothur count table",
        "representativesequence total",
        {"species": "representativesequence", "count": "total"},
    ),
    Layout("a mothur taxonomy", "otu size taxonomy", {"species": "otu", "count": "size"}),
    Layout(
        "a mothur summary",
        "taxlevel rankid taxon total",
        {"species": "rankid", "count": "total"},
        one_of="taxlevel",
    ),
    Layout("a QIIME feature table", "otuid", {"species": "otuid"}, samples_across=True),
    Layout("a QIIME feature table", "featureid", {"species": "featureid"}, samples_across=True),
    Layout("a Bracken report", "name newestreads", {"species": "name", "count": "newestreads"}),
    Layout("BioTIME records", "idspecies validname", {"species": "validname"}),
    Layout(
        "BioTIME records",
        "sumallrawdataabundance",
        {"species": "genusspecies", "count": "sumallrawdataabundance"},
    ),
    Layout(
        "a GBIF download", "gbifid species", _DARWIN_CORE | {"species": "species"}, occurrences=True
    ),
    Layout("Darwin Core records", "occurrenceid scientificname", _DARWIN_CORE, occurrences=True),
    Layout("Darwin Core records", "basisofrecord scientificname", _DARWIN_CORE, occurrences=True),
    Layout("a ForestGEO stem list", "sp gx gy", {"species": "sp", "count": "", "status": "status"}),
    Layout("a ForestGEO stem list", "mnemonic dbh", {"species": "mnemonic", "count": ""}),
    Layout(
        "an FIA tree table",
        "spcd statuscd",
        {"species": "spcd", "count": "", "individual": ""},
        where={"statuscd": "1"},
    ),
    Layout(
        "Breeding Bird Survey counts",
        "aou speciestotal",
        {"species": "aou", "count": "speciestotal"},
    ),
)


def known_layout(headings: Iterable[str]) -> Layout | None:
    present = set(map(compact, headings))
    return next((each for each in LAYOUTS if present >= set(each.signature.split())), None)
