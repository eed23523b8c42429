import io
import random
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import market
from market.trade.names import why_aggregate
from sympatry.errors import InputError
from sympatry.tables import grids
from sympatry.tables.numbers import read_numbers

CLEAN = """country,item,year,value
Chile,figs,2019,1234.5
Chile,figs,2020,20
"Korea, Republic of",figs,2019,0
Côte d'Ivoire,figs,2019,0.25
Côte d'Ivoire,figs,2020,1000000
"""
LONG = pd.read_csv(io.StringIO(CLEAN))
WIDE = LONG.pivot(index=["country", "item"], columns="year", values="value")
PANEL = LONG.pivot(index="year", columns="country", values="value")
WORLD_BANK = """\ufeff"Data Source","World Development Indicators",

"Last Updated Date","2024-06-28",

"Country Name","Country Code","Indicator Name","Indicator Code","2018","2019","2020",
"Chile","CHL","figs","X.1","","1234.5","20",
"Korea, Republic of","KOR","figs","X.1","","0","",
"Côte d'Ivoire","CIV","figs","X.1","","0.25","1000000",
"Some new grouping","IBT","figs","X.1","","5","5",
"Latin America & Caribbean (excluding high income)","LAC","figs","X.1","","5","5",
"""


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.csv"), text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(frame, **options):
    buffer = io.BytesIO()
    frame.to_excel(buffer, **options)
    return buffer.getvalue()


SAVINGS = {
    "clean": CLEAN,
    "utf-16 with tabs": LONG.to_csv(sep="\t", index=False).encode("utf-16"),
    "cp1252 and old line ends": CLEAN.replace("\n", "\r").encode("cp1252"),
    "decimal commas": LONG.to_csv(sep=";", decimal=",", index=False),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("1000000", '"1,000,000"'),
    "thousands points": LONG.to_csv(sep=";", decimal=",", index=False).replace("1234", "1.234"),
    "titles and footers": f"Figs, 2019-2020\nYear,2020\n\n{CLEAN},,,\nTotal,,,9\nSource: us\n",
    "case and spaces": CLEAN.replace("country,", " COUNTRY , ").replace("figs", "Figs ", 1),
    "units row": CLEAN.replace("value\n", "value\n,,,(t)\n"),
    "two files joined": CLEAN.replace("Côte", "country,item,year,value\nCôte", 1),
    "with an index": LONG[LONG.columns[::-1]].to_csv(),
    "unknown headings": CLEAN.replace("country", "Land").replace("value", "Menge"),
    "dates": CLEAN.replace("2019", "2019-12-31").replace("2020", "31.12.2020"),
    "wide": WIDE.to_csv(na_rep=".."),
    "wide, FAOSTAT": WIDE.add_prefix("Y").assign(Y2019F="A").to_csv(),
    "entities across": PANEL.to_csv(),
    "World Bank": zipped(API_X=WORLD_BANK, Metadata_Country="a,b\n1,2\n"),
    "xlsx": workbook(LONG, index=False, startrow=2, startcol=1),
    "wide xlsx": workbook(WIDE.reset_index(), index=False),
    "DataFrame": LONG.convert_dtypes(),
    "indexed DataFrame": WIDE,
    "panel": PANEL.rename_axis(index=None),
}


def only(found):
    (panel,) = found.volumes.values()
    return panel


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_reads_like_the_clean_file(trade, saving):
    panel = only(trade(SAVINGS[saving]))
    assert (list(panel.index), list(panel.columns)) == (list(PANEL.index), list(PANEL.columns))
    np.testing.assert_array_equal(panel, PANEL)


def test_russian(trade):
    text = "Страна;Товар;Год;Объём, т\nРоссия;Гречиха;2019;1\xa0234,5\nМир;Гречиха;2019;9999\n"
    found = trade(text.encode("cp1251"))
    assert found.volumes["Гречиха"].loc[2019].to_dict() == {"Россия": 1234.5}
    assert list(found.excluded) == ["Мир"]


def test_blocks_share_names_decimal_marks_and_row_numbers(trade, monkeypatch):
    monkeypatch.setattr(grids, "_BLOCK_CELLS", 1)
    text = "firm;year;sales\n" + "".join(f"f{n % 50};{1900 + n // 50};1.234\n" for n in range(2000))
    assert (only(trade(text + "f0;2000;0,5\n")).iloc[:-1] == 1234).all(axis=None)
    assert (only(trade(text + "f0;2000;0.5\n")).iloc[:-1] == 1.234).all(axis=None)
    for extra in (";5", ";5;6"):
        with pytest.raises(InputError, match="row 2002, has more cells"):
            trade(text + f"f0;2000;1{extra}\n")


@pytest.mark.parametrize(
    ("text", "message", "remedy", "total"),
    [
        ("firm;year;sales\na;2019;1.234\nb;2019;5\n", "--decimal", {"decimal": ","}, 1239),
        ("firm,year,value,weight\na,2019,1,2\n", "value=", {"columns": {"value": "Weight"}}, 2),
        ("a,b,c\nx,2019,3\n", "year=", {"columns": {"year": "b"}}, 3),
        (CLEAN + "chile,figs,2020,5\n", "rows 3 and 7", {"duplicates": "sum"}, 1001259.75),
        (CLEAN + "Chile,figs,2020,5\n", "duplicate", {"duplicates": "last"}, 1001239.75),
        (CLEAN + "Chile,figs,2020,5\n", "duplicate", {"duplicates": "first"}, 1001254.75),
        ("area,element,year,value\na,In,2019,1\na,Out,2019,2\n", "mixes", {"element": "out"}, 2),
        ("area,unit,year,value\na,t,2019,1\nb,kg,2019,2\n", "--unit", {"unit": "kg"}, 2),
        ("area,year,value\nWorld,2019,3\n", "No entity", {"keep": "World"}, 3),
        (CLEAN + "x,figs,2020,-1\n", "row 7.*negative", {"exclude": "X"}, 1001254.75),
    ],
)
def test_doubt_is_named_and_an_option_settles_it(trade, text, message, remedy, total):
    with pytest.raises(InputError, match=message):
        trade(text)
    assert only(trade(text, **remedy)).sum().sum() == total


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1234.5", "1,234.5"), "row 2, has more cells"),
        (CLEAN.replace("1234.5", "1,234,567"), "row 2, has more cells"),
        (CLEAN.replace('Republic of"', "Republic of"), "quotation mark"),
        (CLEAN.replace("2020", "20200", 1), "row 3, has '20200' as its year"),
        (CLEAN.replace("Chile", "", 1), "row 2, has nothing as its entity"),
        (CLEAN.replace("0.25", "#REF!"), "row 5, column 'value', holds '#REF!'"),
        (CLEAN.partition("\n")[2], "header|Cannot tell"),
        ("firm,2019,2019\na,1,2\n", "two columns of row 2"),
        ("firm,year,value\na,2019,\n", "every value is missing"),
        (zipped(a=CLEAN, b=CLEAN), "several tables"),
        (zipped(a=CLEAN)[:-30], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old or password-protected"),
    ],
    ids=lambda value: "" if len(value) > 45 else None,
)
def test_faults_are_named(trade, text, message):
    with pytest.raises(InputError, match=message):
        trade(text)


def test_china_goes_only_where_its_parts_are(trade):
    text = """Area Code (M49),Area,Year,Value
'159,China,2018,7
'159,China,2019,9
'156,"China, mainland",2019,8
'158,Taiwan,2019,1
'159,China,2020,9
'158,Taiwan,2020,1
'001,Monde,2019,99
'150,Eurasie,2019,99
"""
    found = trade(text)
    assert only(found)["China"].dropna().to_dict() == {2018: 7, 2020: 9}
    assert list(found.excluded) == ["China", "Eurasie", "Monde"]
    assert "count twice" in found.warnings[0]
    assert only(trade(text, keep="china")).loc[2019].sum() == 18
    assert not trade("country,year,value\nChina,2019,9\nHong Kong,2019,1\n").excluded
    assert not trade("firm,firm code,year,value\na,5001,2019,9\nb,351,2019,1\n").excluded


def test_a_renamed_country_is_one_series(trade):
    text = "Entity,Code,Year,Value\nSwaziland,SWZ,2017,1\nEswatini,SWZ,2018,2\nChad,TCD,2018,3\n"
    assert only(trade(text))["Eswatini"].to_dict() == {2017: 1, 2018: 2}
    assert only(trade(text, columns={"code": ""})).shape == (2, 3)


def test_exporters_and_importers(trade):
    text = "exporter,importer,year,value\na,x,2019,1\na,y,2019,2\na,World,2019,3\nb,x,2019,4\n"
    text += "c,World,2019,9\nc,Asia,2019,5\n"
    assert only(trade(text)).loc[2019].to_dict() == {"a": 3, "b": 4, "c": 9}
    importers = only(trade(text, columns={"entity": "importer"}))
    assert importers.loc[2019].to_dict() == {"Asia": 5, "x": 5, "y": 2}


@pytest.mark.parametrize(("years", "members"), [(30, 7), (4, 2), (4, 3), (1, 20)])
def test_a_hidden_sum_is_left_out(trade, years, members):
    values = np.random.default_rng(0).lognormal(8, 1, (years, 20)).round()
    panel = pd.DataFrame(values).add_prefix("c")
    assert not trade(panel).warnings
    panel.insert(10, "Bloc", values[:, :members].sum(axis=1))
    assert list(trade(panel).excluded) == ["Bloc"]
    (warning,) = trade(panel, keep="Bloc").warnings
    assert warning.startswith("Bloc equals the sum of")


def test_categories_from_a_column_or_a_file(trade, tmp_path):
    (tmp_path / "map.csv").write_text("Группа;Товар\nFruit;FIGS\nGrain;oats\n", encoding="cp1251")
    assert trade(CLEAN, categories=tmp_path / "map.csv").categories == {"figs": "Fruit"}
    assert trade(LONG.assign(category="Fruit")).categories == {"figs": "Fruit"}
    mixed = trade(LONG.assign(group=LONG["country"]))
    assert not mixed.categories
    assert "'group' does not give each item one category" in mixed.warnings[0]
    with pytest.raises(InputError, match="none of the table's items"):
        trade(CLEAN, categories={"oats": "Grain"})


@pytest.mark.slow
def test_damaged_files_raise_only_input_errors(trade, tmp_path):
    chance = random.Random(0)
    files = [s.encode() if isinstance(s, str) else s for s in SAVINGS.values() if len(s) > 50]
    files += [WORLD_BANK.encode(), b",a,b\na,0,0.6\nb,0.5,0\n", b"5\n3\n1\n", b"1 2\n3 4\n"]
    pieces = [b"", b'"', b",", b";", b"\t", b" ", b"\n", b"\r", b"\0", b"\xff", b"-", b".", b"#"]
    pieces += [b"1e999", b"2019", b"Total", b"year", "²٣".encode(), b"9" * 400]
    read = 0
    for _ in range(500):
        data = bytearray(chance.choice(files))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data) + 1)
            data[at : at + chance.choice([0, 0, 1, 3, 30, 999])] = chance.choice(pieces)
        with suppress(InputError):
            assert all(np.nanmin(panel) >= 0 for panel in trade(bytes(data)).volumes.values())
            read += 1
        with suppress(InputError):
            assert read_numbers(tmp_path / "figs.csv").values.ndim == 2
    assert 50 < read < 450


def test_no_country_is_taken_for_an_aggregate(shared_data):
    table = pd.read_csv(shared_data / "layouts" / "definitions_countries.csv")
    countries = table[table["Country Code"] < 400]["Country"]
    assert [name for name in countries if why_aggregate(name, "", "")] == []


@pytest.mark.parametrize(
    ("file", "item", "expected"),
    [
        ("trade/exports_1986_2023", "apples", (106, 0.346163, 0.068880, 13)),
        ("trade/exports_1986_2023", "bananas", (115, 0.512319, 0.118076, 10)),
        ("trade/exports_1986_2023", "buckwheat", (63, 0.553262, 0.159479, 7)),
        ("trade/exports_1986_2023", "green_garlic", (104, 0.902515, 0.614442, 2)),
        ("trade/bilateral_buckwheat_1986_2023", "buckwheat", (63, 0.553262, 0.159479, 7)),
        ("layouts/web_qcl_five_crops_2019_2020_bom", "Garlic", (101, 0.855157, 0.551868, 2)),
        (
            "layouts/owid_bananas_production_with_aggregates",
            "bananas",
            (119, 0.420959, 0.097128, 15),
        ),
    ],
)
def test_reference_values(trade, shared_data, file, item, expected):
    found = trade(shared_data / f"{file}.csv")
    row = market.indices(found.volumes[item]).loc[2019, ["entities", "cr3", "hhi", "core"]]
    assert row.tolist() == pytest.approx(expected, abs=5e-7)
    assert not found.warnings


def test_reference_histories(trade, shared_data):
    volumes = trade(shared_data / "trade" / "exports_1986_2023.csv").volumes
    bands = pd.DataFrame({item: market.indices(v)["cr3_band"] for item, v in volumes.items()})
    assert bands.index[bands["buckwheat"] != "high"][0] == 2012
    assert bands.index[bands["green_garlic"] != "high"][-1] + 1 == 1999
    assert list(bands.index[bands["bananas"] != "moderate"]) == [1990]
    assert bands.index[bands["apples"] != "low"][-1] + 1 == 1992


def test_faostat_layouts(trade, shared_data):
    folder = shared_data / "layouts"
    doubled = trade(folder / "web_qcl_five_crops_2019_2020_bom.csv", keep_aggregates=True)
    row = market.indices(doubled.volumes["Garlic"]).loc[2019]
    assert (row.cr3, row.hhi) == pytest.approx((0.907, 0.363), abs=5e-4)
    assert doubled.warnings[0].startswith("China equals the sum of China, mainland")
    wide = trade(folder / "bulk_wide_oceania.csv", element="Production")
    assert wide.volumes["Apples"].loc[1961, "Australia"] == 295034
    latin = trade(folder / "bulk_normalized_latin1.csv")
    assert "Côte d'Ivoire" in only(latin)
    assert only(latin).loc[2011, "Afghanistan"] == 6.6
    assert not latin.warnings
