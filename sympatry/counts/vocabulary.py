"""What a heading says of its column, and what a list of names says of itself."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from sympatry.tables.cells import is_total
from sympatry.tables.text import folded, tidy


class Kind(Enum):
    """What a column holds, by its heading."""

    SPECIES = auto()
    GENUS = auto()
    TAXONOMY = auto()
    COUNT = auto()
    #: A heading such as n, which is often a count and sometimes not.
    MAYBE_COUNT = auto()
    TOTAL = auto()
    SUMMARY = auto()
    #: Cover, biomass and other amounts that are not numbers of individuals.
    AMOUNT = auto()
    UNIT = auto()
    STATUS = auto()
    INDIVIDUAL = auto()
    #: Something measured on one individual.
    TRAIT = auto()
    PLOT = auto()
    TIME = auto()
    COVARIATE = auto()
    LABEL = auto()
    UNKNOWN = auto()


_ID = r"(id|ids|no|nr|num|number|code|cd|key|names?|label)?"
#: Headings of the species, without spaces. A later tier counts only if no earlier one is found.
SPECIES_TIERS = (
    rf"(z?otu|asv|esv|feature|phylotype){_ID}",
    r"(accepted|valid)?(scientific|sci|latin|binomial)(names?)?|(valid|accepted)name|genusspecies"
    r"|genspe?|species(scientific|latin)(name)?|nombrecientifico|nomecientifico|nom(latin|scientifique)",
    r"(tree|plant|bird|fish|morpho)?species(names?)?|especies?|especes?|specie|soort|art|artname"
    r"|laji|(specific)?epithet|виды?|названиевида",
    rf"(species|spec|spp?|sps){_ID}|(id|code)(species|spp?)|mnemonic|aou|alphacode|morphotype",
    r"(taxon|taxa)(names?)?|(species)?(common|vernacular|english)names?|organism(name)?|таксон",
    rf"(taxon|taxa){_ID}",
)
_THINGS = r"(individuals?|indiv|inds?|specimens|animals|birds|fish|trees|plants|reads|caught|seen)"
# Whole headings, without spaces; the first that fits decides.
_WHOLE = {
    Kind.SPECIES: "|".join(SPECIES_TIERS),
    Kind.GENUS: r"genus(name)?|genero|genre|gattung|род",
    Kind.TAXONOMY: r"(super|sub|infra)?(domain|kingdom|phylum|class|order|family|tribe)(name)?"
    r"|subspecies|taxonomy|(consensus)?lineage|taxid|taxonomyid|confidence|author(ity)?|guild",
    Kind.COUNT: r"(total|raw|species|individual|read|observation)?(counts?|abundances?|abund?)"
    rf"|(n|no|nb|num|number|count|total)(of)?{_THINGS}|individuals|reads|howmany|organismquantity"
    r"|number(observed|counted|captured)|abundancia|abondance|effectifs?|anzahl|aantal|antall?"
    r"|individuos|cantidad|численность|количество|числоособей",
    Kind.MAYBE_COUNT: r"n|nb|num|number|nombre|numero|freq|frequency|quantity|qty|catch|stems"
    r"|trees|ab|value|specimens|число",
    Kind.SUMMARY: r"(species|sp|taxa|taxon)?(richness|diversity)|shannon.*|simpson.*|evenness|chao1"
    r"|(n|no|num|number|total)(of)?(species|spp?|taxa|otus|asvs)|mean|average|median|sd|stdev",
    Kind.UNIT: r"units?|metric|measure(ment)?(type|unit)?|variable(name)?|organismquantitytype",
    Kind.STATUS: r"(tree|stem|plant|df|occurrence|live|life|vital)?status|alive|dead|condition",
    Kind.INDIVIDUAL: r"(tree|individual|indiv|ind|organism|animal|plant|specimen)(id|tag|no|number)"
    r"|(pit)?tag(id|no|number)?|individual|tree|(ring|band)(id|no|number)",
    Kind.TRAIT: r"stem(id|tag)?|[gpq][xy]|pom|hom|age|stage|lifestage|wgt|wt|hfl|svl|dia|dap|gbh"
    r"|dbh.*|ht|(tree|stem)?(girth|diam|diameter)\d*",
    Kind.PLOT: r"(sub)?(plot|site|sample|quadrat|quad|station|transect|trap|route|releve|stand|"
    rf"location|locality|community|sitio|parcela|площадка|участок|проба)s?{_ID}",
    Kind.TIME: rf"(year|yr|date|month|mo|day|dy|week|season|census|survey|visit|period|time){_ID}"
    r"|ano|annee|jahr|fecha|год|дата|месяц",
    Kind.LABEL: rf"(row|record|rec|obs|event|occurrence|serial|id|object)?{_ID}|index|rank"
    r"|sl?no|fid|unnamed\d+|x1?|номер",
    Kind.COVARIATE: rf"(rep|replicate|block|group|zone|region|lake|river|island|haul|tow){_ID}"
    r"|(decimal)?(lat|latitude|lon|long|lng|longitude)|utm.{0,5}|[xy](coord)?|z|alt|elev|temp|ph"
    r"|sal|cond|trt|doy|высота|глубина",
}
_PATTERNS = {kind: re.compile(pattern) for kind, pattern in _WHOLE.items()}
# A heading's last word, as in "water depth".
_LAST_WORDS = {
    Kind.MAYBE_COUNT: "count counts abundance individuals",
    Kind.AMOUNT: "cover coverage biomass density percent percentage pct proportion share cpue "
    "presence occurrence biovolume fraction",
    Kind.TRAIT: "sex length weight mass diameter dbh girth height width circumference size wing "
    "wingspan tarsus",
    Kind.TIME: "year date month season time",
    Kind.PLOT: "plot site station transect quadrat",
    Kind.LABEL: "id number code",
    Kind.COVARIATE: "treatment habitat area depth elevation altitude latitude longitude easting "
    "northing temperature salinity conductivity oxygen moisture humidity precipitation rainfall "
    "slope aspect distance effort duration volume turbidity chlorophyll nitrate phosphate "
    "nitrogen phosphorus carbon velocity speed observer notes comments remarks type ph temp",
}
_BY_LAST_WORD = {word: kind for kind, words in _LAST_WORDS.items() for word in words.split()}
_UNITS = re.compile(r"( (m|cm|mm|km|g|kg|mg|l|ha|m2|km2|c|degc|ppt|psu|dd|deg))+$")
_NOT_A_COUNT = re.compile(r"%|\b(rel|relative|mean|average|avg|log|per|percent|prop)\b")
_TOTAL = re.compile(
    r"(grand |row |column |col )?(totals?|totale|sums?|gesamt|summe)\b.*|.* totals?"
    r"|all (species|taxa|sites|plots|samples|stations|years)|overall"
)

UNIDENTIFIED = re.compile(
    r"(?i)(unk|unknown|unid|unident\w*|unassigned|unclassified|indet\w*|others?)\b"
)
_BINOMIAL = re.compile(r"[A-Z](?:[a-z]+[ ._]+|\.[ ._]*)(?:x )?([a-z]{2,})(?![a-z]).*")
_LATIN = re.compile(r".{3,}(a|us|um|is|i|ae|ns|es|x|or)|spp?|cf")
_TAXON = re.compile(
    r"(?i:(z?otu|asv|esv|sv|denovo|spp?|species|spec|taxon|taxa|morpho)[ ._-]?(\d+|[ ._-][a-z]))"
    r"|(?i:otu|asv)[ ._-].*|[a-f0-9]{32}|[ACGT]{30,}|(D_\d|[dkpcofgs])__.*|(Bacteria|Archaea)[;|].*"
    r"|[A-Z][a-z]+(idae|inae|aceae|ptera|poda|ales)\b.*"
)
_PLOT = re.compile(
    r"(?i:(sub)?(plot|site|sample|quadrat|station|transect|trap|releve|community|day|week|year"
    r"|площадка|участок|проба)s?([ ._-].+|\d.*))|(?i:plot|site|sample)[A-Z]|[SED]RR\d+.*"
    r"|X?(19|20)\d\d([-./]\d\d?[-./]\d\d?.*)?|\d\d?[-./]\d\d?[-./]\d{2,4}"
)


def spaced(heading: object) -> str:
    """A heading as plain lower-case words, without accents or a unit."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", tidy(heading))
    text = re.sub(r"(?<=.)[(\[].*[)\]]", "", folded(text))
    text = re.sub("[\u0300-\u0305\u0307-\u036f]", "", unicodedata.normalize("NFD", text))
    return _UNITS.sub("", " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", text))))


def compact(heading: object) -> str:
    return spaced(heading).replace(" ", "")


@lru_cache(maxsize=4096)
def kind_of(heading: str) -> Kind:
    words = spaced(heading)
    whole = words.replace(" ", "")
    kind = next((kind for kind, form in _PATTERNS.items() if form.fullmatch(whole)), None)
    kind = kind or _BY_LAST_WORD.get(words.rpartition(" ")[2], Kind.UNKNOWN)
    if kind == Kind.UNKNOWN and words.startswith(("id ", "code ")):
        return Kind.LABEL
    if kind in (Kind.COUNT, Kind.MAYBE_COUNT):
        scaled = _NOT_A_COUNT.search(f"{words} {heading.lower()}")
        return Kind.AMOUNT if scaled else kind
    return Kind.TOTAL if kind in (Kind.UNKNOWN, Kind.LABEL) and names_a_total(heading) else kind


def names_a_total(name: str) -> bool:
    return is_total(name) or name == "All" or bool(_TOTAL.fullmatch(spaced(name)))


def is_binomial(name: str) -> bool:
    parts = _BINOMIAL.fullmatch(name)
    return bool(parts and _LATIN.fullmatch(parts[1]))


def is_taxon(name: str) -> bool:
    """Whether a name is written as a Latin name, a lineage or a sequence variant is."""
    return bool(_TAXON.fullmatch(name)) or is_binomial(name)


def may_be_taxon(name: str) -> bool:
    """Also a genus or a higher group on its own, or the unidentified."""
    group = re.fullmatch(r"([A-Z][a-z]+)\b.*", name.replace("_", " "))
    return is_taxon(name) or bool(
        UNIDENTIFIED.match(name) or (group and _LATIN.fullmatch(group[1]))
    )


def are_taxa(names: Sequence[str]) -> bool:
    """Most are taxa, and they do not all end alike, as "North area" and "South area" do."""
    some = _spread(names)
    endings = {binomial[1] if (binomial := _BINOMIAL.fullmatch(name)) else name for name in some}
    return 2 * sum(map(is_taxon, some)) > len(some) and len(endings) > 1


def are_abbreviations(names: Sequence[str]) -> bool:
    """Many names, cut to one length as Achimill and PlaPol are."""
    lengths = Counter(
        len(name) for name in names if re.fullmatch(r"[A-Za-z]{3,4}[._ ]?[A-Za-z]{3,4}", name)
    )
    return len(names) >= 10 and max(lengths.values(), default=0) > 0.85 * len(names)


def are_plots(names: Sequence[str]) -> bool:
    some = _spread(names)
    return sum(bool(_PLOT.fullmatch(name)) for name in some) > 0.8 * len(some)


def _spread(names: Sequence[str]) -> Sequence[str]:
    return names[:: 1 + len(names) // 500]


def style(name: str) -> str:
    """How a name is written: Aa_a for Poa_annua, and A4 for a code of four capitals."""
    if name.isalpha() and name.isupper():
        return f"A{len(name)}"
    shape = "".join(
        "9" if c.isdigit() else "A" if c.isupper() else "a" if c.islower() else c for c in name
    )
    return re.sub(r"(.)\1+", r"\1", shape)
