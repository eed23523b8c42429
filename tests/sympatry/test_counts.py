import shlex
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sympatry.counts.reading import read_counts
from sympatry.errors import InputError
from sympatry.tables.choices import parse_columns, parse_where

A, B, C = "Acer rubrum", "Betula lenta", "Pinus strobus"


@pytest.fixture
def read(tmp_path):
    """Rows are parted by " / ", and options are written as on the command line."""

    def read(text, flags=""):
        path = tmp_path / "table.txt"
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        words = shlex.split(flags)
        pairs = list(zip(words[::2], words[1::2], strict=True))

        def given(name):
            return [value for option, value in pairs if option == f"--{name}"]

        return read_counts(
            path,
            where=parse_where(given("where")),
            columns=parse_columns(given("column")),
            exclude=given("exclude"),
            species_in=next(iter(given("species-in")), None),
            missing=next(map(int, given("missing")), None),
        )

    return read


def sizes(counts):
    return sorted(counts[counts > 0], reverse=True)


@pytest.mark.parametrize(
    ("name", "individuals", "species"),
    [
        ("cases/counts/qiime2.tsv", 141, 6),
        ("cases/counts/species-in-rows.csv", 141, 6),
        ("cases/counts/long-scientific-name.csv", 174, 8),
        ("cases/counts/plots-with-abundance.csv", 174, 8),
        ("cases/counts/biotime.csv", 25, 4),
        ("cases/counts/row-per-animal.csv", 6, 3),
        ("cases/counts/mothur.shared", 44, 5),
        ("cases/counts/forest-stems.csv", 4, 3),
        ("cases/counts/darwin-core.txt", 11, 3),
        ("cases/counts/site-covariates.csv", 95, 4),
        ("data/neutral/moths.txt", 15_609, 240),
        ("data/neutral/bci_plots.csv", 21_457, 225),
    ],
)
def test_known_files(shared_data, name, individuals, species):
    counts = sizes(read_counts(shared_data.parent / name)[0])
    assert (sum(counts), len(counts)) == (individuals, species)


@pytest.mark.parametrize(
    "text",
    [
        # Lists.
        "3 / 2 / 1",
        "3,2,1",
        "oak,3 / ash,2 / elm,1",
        "Trees, 2020 / species,count / oak,3 / ash,2 / elm,1 / Total,6 / Source: our survey",
        '"x" / "oak" 3 / "ash" 2 / "elm" 1',
        '"","Var1","Freq" / "1","oak",3 / "2","ash",2 / "3","elm",1',
        "Вид;Численность / дуб;3 / ясень;2 / вяз;1",
        "species,count / oak,3 / ash,1 / species,count / Ash ,1 / elm,1",
        "species,count / oak,3 / ash,2 / elm,1 / All species,6",
        "id,count / 7,3 / 9,2 / 4,1",
        f"species,count / {A} seedling,2 / {A} adult,1 / Carex adult,2 / Carex seedling,1",
        # Records.
        f"site,tree name,count / a,{A},2 / b,{A},1 / a,{B},2 / b,{C},1",
        "plot,genus,species,n / 1,Acer,alba,2 / 2,Acer,alba,1 / 1,Abies,alba,2 / 1,Acer,sp.,1",
        "site,species,count / a,oak,2 / b,oak,1 / b,ash,2 / a,elm,1 / "
        "All,oak,3 / All,ash,2 / All,elm,1",
        "species,male count,female count,count / oak,1,2,3 / ash,2,0,2 / elm,0,1,1",
        "OTU,Sample,Abundance,Genus,Species / x,a,3,G,s / y,a,2,G,s / z,b,1,G,s",
        f"ABUNDANCE,ID_SPECIES,YEAR,valid_name,taxon / "
        f"3,7,1990,{A},P / 2,8,1990,{B},P / 1,9,1991,{C},P",
        "gbifID,species,scientificName,individualCount,occurrenceStatus / "
        f"1,{A},{A} L.,2,PRESENT / 2,{A},{A} var. x,1,PRESENT / 3,,Acer,9,PRESENT / "
        f"4,{B},{B},2,PRESENT / 5,{C},{C},1,PRESENT / 6,Poa annua,Poa annua,,ABSENT",
        # Individuals.
        "species / oak / oak / ash / oak / elm / ash",
        "id,species_id,sex,weight / 1,DM,M,40 / 2,DM,F,44 / 3,PH,M,9 / "
        "4,DM,F,41 / 5,OT,M,20 / 6,PH,F,8 / 7,,,",
        "treeID,sp,gx,gy,status / 1,a,1,1,A / 2,a,2,1,A / 3,a,3,1,A / 4,b,4,1,A / 5,b,5,1,A / "
        "6,c,6,1,A / 7,c,7,1,D / 8,d,8,1,P",
        "species,weight / DM,4 / DM,NULL / DM,5 / NA,9 / NA,8 / OT,2",
        "species,weight / DM,4 / DM,NA / DM,5 / PP,9 / PP,8 / OT,2 / NA,3",
        "species,dbh,dead / a,1.5,no / a,2,no / a,3,no / b,4,no / b,5,no / c,6,no / c,7,yes",
        "SPCD,STATUSCD,DIA / 12,1,5.1 / 12,1,6 / 12,1,7 / 97,1,5 / 97,1,8 / 316,1,9 / 316,2,9",
        # Species in rows.
        "# Constructed from biom file / #OTU ID\t1\t2\ttaxonomy / 7\t2.0\t1.0\tk__A / "
        "8\t0.0\t2.0\tk__A / 9\t1.0\t0.0\tk__A",
        f",North.site,South.site / {A},2,1 / {B},0,2 / {C},1,0",
        "#OTU ID,Lake,X,S / a1,2,1,0 / b2,0,1,1 / c3,1,0,0",
        f",North,South / {A},2,1 / {B},0,2 / {C},1,0",
        ",plot1,plot2 / Depth,30,40 / oak,2,1 / ash,0,2 / elm,1,0 / Richness,2,2",
        "species,2019,2020,Total / oak,2,1,3 / ash,0,2,2 / elm,1,0,1",
        # Species in columns.
        "label\tGroup\tnumOtus\tOtu1\tOtu2\tOtu3 / 0.03\t1\t3\t2\t0\t1 / 0.03\t2\t3\t1\t2\t0",
        f",{A},{B},{C} / North,2,0,1 / South,1,2,0",
        "ID No,Water depth (m),pH,Ga_mo,Me_ae,Se_me / 356,300,7.5,2,0,1 / 357,320,8,1,2,0",
        "plot,oak,ash,elm,Abundance,Richness / a,2,0,1,3,2 / b,1,2,,3,2 / Total,3,2,1,6,3",
        "plot,oak,ash,elm,all,kinds / a,1,0,1,2,2 / b,1,1,0,2,2 / c,1,1,0,2,2",
        "plot,k__A;g__,k__A;g__,k__B;g__ / a,2,0,1 / b,1,2,0",
        "plot,S.alba_size1,S.alba_size2,S.nigra,P.rubra / a,1,1,0,1 / b,0,1,2,0",
        "plot,oak,ash,sp / a,2,0,1 / b,1,2,0",
    ],
)
def test_one_sample_in_many_layouts(read, text):
    assert sizes(read(text)[0]) == [3, 2, 1]


@pytest.mark.parametrize(
    ("text", "advice", "answer"),
    [
        (",North,South / oak,2,1 / ash,0,2 / elm,1,0", "--species-in rows", None),
        (
            "# route / 1,2009,29,3 / 1,2009,31,2 / 2,2009,41,1",
            "--column species=3 --column count=4",
            None,
        ),
        ("plot,oak / a,3 / b,2 / c,1", "--species-in columns", "--species-in rows"),
        ("plot,count / a,3 / b,2 / c,1", "--column species=", None),
        (
            "lake,bird,count / x,tit,3 / x,jay,2 / y,owl,1",
            "--column species=",
            "--column species=bird",
        ),
        ("site,species,seen / a,oak,2 / b,oak,1 / a,ash,2 / a,elm,1", "--column count=seen", None),
        (
            "species,count,abundance / oak,3,9 / ash,2,9 / elm,1,4",
            "--column count=",
            "--column count=2",
        ),
        ("species,count / oak,3 / ash,2 / elm,", "--missing 1", None),
        ("species,count / oak,3 / ash,2 / elm,1 / yew,NA", "--missing 0", None),
        ("site,species / a,oak / b,oak / c,oak / a,ash / b,ash / a,elm", "--column count=", None),
        ("species,cover / oak,5 / oak,6 / oak,7 / ash,5 / ash,9 / elm,5", "--column count=", None),
        (
            "species,metric,count / oak,count,3 / oak,biomass,70 / ash,count,2 / elm,count,1",
            "--where metric=count",
            None,
        ),
        (
            "label,Group,numOtus,a,b,c / unique,x,3,3,2,1 / 0.03,x,2,5,1,0",
            "--where label=unique",
            None,
        ),
        (
            "treeID,sp,dbh / 1,a,5 / 1,a,4 / 2,a,5 / 3,a,5 / 4,b,5 / 5,b,5 / 6,c,5",
            "--column individual=treeID",
            None,
        ),
        (
            "species,count,status / a,3,alive / b,2,alive / c,1,alive / c,4,fallen",
            "--where status=alive",
            None,
        ),
        (
            f"site,grazing,{A},{B},{C} / a,4,1,0,1 / b,2,1,2,0 / c,7,1,0,0",
            "--exclude grazing",
            None,
        ),
        (f"site,burned,{A},{B},{C} / a,1,2,0,1 / b,0,1,2,0", "--exclude burned", None),
        (
            "species,range,Hill,Vale / tit,120,2,1 / jay,45,1,1 / owl,17,1,0",
            "--exclude range",
            None,
        ),
        (
            "species,plot1,plot2 / a,2,1 / a,0,2 / b,1,0",
            "--column species= --species-in rows",
            None,
        ),
        (
            f"Site,North,South / Year,2019,2020 / {A},2,1 / {B},0,2 / {C},1,0",
            "--species-in rows",
            None,
        ),
        ("pond,oak,ash,elm,yew / 11,1,0,1,0 / 15,1,2,0,0 / 19,1,0,0,0", "--exclude pond", None),
        ("plot,DM,OT,PH / a,2,0,1 / b,1,2,0", "--column first=DM --column last=PH", None),
        (
            "species,Hill,Lake / oak,2,1 / ash,1,1 / elm,0,1",
            "--column first=Hill --column last=Lake",
            None,
        ),
        (
            "plot,oak,ash,elm,Bare ground / a,2,0,1,50 / b,1,2,0,0",
            "cover",
            "--species-in columns --exclude 'Bare ground'",
        ),
    ],
)
def test_a_doubt_is_asked_and_the_answer_settles_it(read, text, advice, answer):
    with pytest.raises(InputError) as asked:
        read(text)
    assert advice in str(asked.value)
    assert sizes(read(text, answer or advice)[0]) == [3, 2, 1]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("", "", "is empty"),
        ("species,count / oak,3 / ash,many", "", "row 3, column count, holds 'many'"),
        ("species,count / oak,X / oak,X / ash,2", "", "holds 'X'"),
        ("species,count / oak,0.7 / ash,0.3", "", "'oak' has a count of 0.7.*raw counts"),
        ("species,relative abundance / oak,70 / ash,30", "", "cannot stand for one"),
        ("plot,oak,ash / a,1,2 / b,3 / c,1,1", "", "row 3, has 2 cells"),
        ("plot,oak,ash,elm / a,1,0,2 / b,3,+,0 / c,1,r,1", "", "'ash' may or may not"),
        ("species,family / oak,x / ash,y", "", "checklist"),
        ("abundance,species / 1,9 / 2,4", "", "how many species have each abundance"),
        ("individuals,number of species / 1,9 / 2,4", "", "how many species have each"),
        ("abundance,frequency / 1,9 / 2,4", "", "how many species have each"),
        ("taxon,count / k__A,5 / k__A|p__B,3", "", "several ranks"),
        (f"occurrenceID,scientificName / 1,{A} / 2,{A}", "", "no individualCount"),
        ("plot,a,b,c,d,e" + " / 1,0,1,1,1,1 / 2,1,1,0,1,0" * 6, "", "presence"),
        ("plot,a,b,c,d,e" + " / 1,0,15,20,40,3 / 2,75,1,0,25,0" * 9, "", "estimates of cover"),
        ("species,abundance,richness / oak,53,3 / oak,81,2", "", "several species together"),
        ("species,count / oak,3", "--exclude oak", "nothing is left.*1 row of oak"),
        ("species,count / oak,3", "--exclude oka", "Did you mean 'oak'"),
        ("species,count / oak,3", "--column specis=x", "Did you mean 'species'"),
        ("species,count / oak,3", "--species-in up", "rows, columns"),
        ("species,count / oak,3", "--missing 2", "missing"),
    ],
)
def test_a_refusal_names_the_cause(read, text, flags, words):
    with pytest.raises(InputError, match=words):
        read(text, flags)


def test_the_reading_says_what_was_left_out(read):
    text = "year,sp,dbh,status / 2020,a,1,A / 2020,a,2,D / 2020,b,3,A / 2020,,3,A / 2015,c,4,A"
    counts, read_as = read(text, "--where year=2020 --column count= --exclude b")
    assert dict(counts) == {"a": 1}
    assert (read_as.columns, read_as.where) == (
        {"species": "sp", "status": "status"},
        {"year": ["2020"]},
    )
    assert set(read_as.left_out) == {
        "1 row of b",
        "1 row with no sp",
        "1 row whose status is 'D'",
        "1 other row",
    }
    assert "2 values of year are pooled" in read(text)[1].notes[0]


def test_a_sheet_is_chosen(tmp_path):
    book = openpyxl.Workbook()
    for title, count in (("spring", 5), ("autumn", 7)):
        sheet = book.create_sheet(title)
        for row in (
            ["Our survey"],
            [],
            ["species", 2019, 2020],
            ["oak", count, 1],
            ["ash", None, 2],
        ):
            sheet.append(row)
    book.save(tmp_path / "trees.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read_counts(tmp_path / "trees.xlsx")
    counts, read_as = read_counts(tmp_path / "trees.xlsx", sheet="autumn")
    assert (dict(counts), read_as.sheet) == ({"oak": 8, "ash": 2}, "autumn")


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from("pqr"), st.sampled_from([A, B, C])), min_size=1, max_size=30
    ),
    st.permutations(["site", "species", "count", "depth"]),
)
def test_every_shape_of_a_frame_gives_the_same_counts(seen, order):
    individuals = pd.DataFrame(seen, columns=["site", "species"])
    records = individuals.value_counts().reset_index().assign(depth=12)[list(order)]
    wide = pd.crosstab(individuals["site"], individuals["species"])
    for frame, options in (
        (individuals, {"columns": {"count": ""}}),
        (records, {}),
        (wide, {"species_in": "columns"}),
        (wide.T, {"species_in": "rows"}),
    ):
        assert dict(read_counts(frame, **options)[0]) == Counter(name for _, name in seen)


def test_an_array_has_species_in_columns_unless_told():
    array = np.array([[2, 0, 1, 4], [1, 2, 0, 0]])
    assert sizes(read_counts(array)[0]) == [4, 3, 2, 1]
    assert sizes(read_counts(array, species_in="rows")[0]) == [7, 3]
