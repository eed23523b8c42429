"""Tables as publishers lay them out. All the figures are invented."""

import gzip
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import market
from sympatry.errors import InputError
from sympatry.tables.choices import parse_columns, parse_where
from sympatry.tables.periods import read_period

CASES = Path(__file__).parent / "cases"


def latest(found):
    (panel,) = found.volumes.values()
    return panel.iloc[-1].dropna().to_dict()


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("worldbank-groups.csv", (6, 0.803, 0.271)),
        ("eu-without-members.csv", (10, 0.670, 0.221)),
        ("comtrade-transport.csv", (5, 0.800, 0.266)),
        ("comtrade-units.csv", (4, 0.913, 0.335)),
        ("comtrade-zero-qty.csv", (4, 0.913, 0.335)),
        ("comtrade-some-partners.csv", (4, 0.913, 0.335)),
        ("russian-districts.csv", (6, 0.664, 0.202)),
        ("eurostat-flags.tsv", (4, 0.900, 0.300)),
        ("eurostat-sdmx.csv", (4, 0.900, 0.300)),
        ("energy-workbook.xlsx", (4, 0.850, 0.285)),
        ("one-year.csv", (4, 0.900, 0.345)),
        ("quarters-across.csv", (4, 0.900, 0.345)),
        ("row-without-year.csv", (4, 0.900, 0.345)),
        ("baci.csv", (4, 0.923, 0.435)),
    ],
)
def test_the_last_year_without_flags(trade, name, expected):
    found = trade(CASES / name)
    row = market.indices(*found.volumes.values()).iloc[-1]
    assert (row.entities, row.cr3, row.hhi) == pytest.approx(expected, abs=6e-4)
    assert not any("ratio" in warning.split() for warning in found.warnings)


@pytest.mark.parametrize("way", ["sum", "first", "last"])
def test_no_way_of_treating_duplicates_adds_a_total_to_its_parts(trade, way):
    assert latest(trade(CASES / "comtrade-transport.csv", duplicates=way))["Spain"] == 150


COMTRADE = "period,reporterCode,partnerCode,cmdCode,motCode,qtyUnitAbbr,qty,netWgt,primaryValue / "
READINGS = {
    "Comtrade by codes": (
        COMTRADE + "2020,842,0,7,0,kg,5,5,70 / 2020,842,0,7,9,kg,2,2,30 / 2020,842,76,7,0,kg,1,1,9"
        " / 2020,699,0,7,0,kg,3,3,40 / 2020,490,0,7,0,kg,1,1,20",
        {"United States": 5, "India": 3, "Other Asia, nes": 1},
    ),
    "Comtrade with a weight unreported": (
        COMTRADE + "2020,76,0,7,0,N/A,0,,70 / 2020,152,0,7,0,kg,3,3,40",
        {"Brazil": 70, "Chile": 40},
    ),
    "Comtrade with parts but no total": (
        COMTRADE + "2020,76,0,7,0,kg,9,9,9 / 2020,76,0,7,1,kg,4,4,4 / 2020,152,0,7,1,kg,2,2,2"
        " / 2020,152,0,7,2,kg,3,3,3",
        {"Brazil": 9, "Chile": 5},
    ),
    "a commodity reworded": (
        "Year,Reporter,Commodity Code,Commodity,Trade Value (US$) / 2020,Chile,0807,Melons,5"
        " / 2020,Peru,0807,Fresh melons,3",
        {"Chile": 5, "Peru": 3},
    ),
    "NUTS regions": (
        "unit,geo\\time\t2020 / T,BE\t10 / T,BE1\t6 p / T,BE10\t6 / T,BE2\t4 / T,EL\t7 / T,EL3\t2"
        " / T,EA19\t40 / T,NA\t: c",
        {"BE10": 6, "BE2": 4, "Greece": 7},
    ),
    "Eurostat saved again": (
        '"unit,geo\\TIME_PERIOD";2020 / "T,UK";5 e / "T,FR";7 / "T,FX";6',
        {"United Kingdom": 5, "France": 7},
    ),
    "Eurostat with labels": (
        "geo,TIME_PERIOD,OBS_VALUE / DE:Germany,2020,5 / EU28:European Union - 28 countries,2020,8",
        {"Germany": 5},
    ),
    "Eurostat's workbook": (
        "Dataset:,Figs,,, / TIME,2019,,2020, / GEO (Labels),,,, / Spain,4,p,5,e / Italy,:,,3,"
        " / Euro area – 20 countries (from 2023),9,,9, / Special value,,,, / :,not available,,,",
        {"Spain": 5, "Italy": 3},
    ),
    "USDA": (
        "Commodity_Description,Country_Code,Country_Name,Market_Year,Calendar_Year,Month,"
        "Attribute_Description,Value / Rye,E4,European Union,2020,2021,3,Exports,9"
        " / Rye,UK,United Kingdom,2020,2022,7,Exports,2 / Rye,RS,Russia,2020,2021,3,Exports,5"
        " / Rye,GM,Germany,1990,2006,7,Exports,5",
        {"European Union": 9, "United Kingdom": 2, "Russia": 5},
    ),
    "ISO codes": (
        "iso3,year,value / DEU,2020,5 / FRA,2020,3 / WLD,2020,8",
        {"Germany": 5, "France": 3},
    ),
    "American states": ("state,sales / CA,5 / DE,3", {"CA": 5, "DE": 3}),
    "regions without their countries": (
        "region,sales / World,17 / Africa,2 / Europe,5 / European Union,4 / China,7 / US,3",
        {"Africa": 2, "Europe": 5, "China": 7, "US": 3},
    ),
    "a union that the total has no room for": (
        "country,sales / Italy,1 / Others,40 / China,59 / World,100 / EU,30",
        {"Italy": 1, "Others": 40, "China": 59},
    ),
    "remainders": (
        "country,sales / Japan,5 / Other Asia,2 / Total Asia,7 / Other Africa,3 / Total Africa,3",
        {"Japan": 5, "Other Asia": 2, "Other Africa": 3},
    ),
    "a firm called Total": (
        "firm,sales / Shell,9 / Total,7 / Eni,4",
        {"Shell": 9, "Total": 7, "Eni": 4},
    ),
    "firms that sound like groups": (
        "firm,sales / All Nippon Airways,45 / JAL,34 / EA,13 / Peach,8",
        {"All Nippon Airways": 45, "JAL": 34, "EA": 13, "Peach": 8},
    ),
    "a region without one country": (
        "region,sales / Asia (excl. China),5 / China,4 / Europe,3",
        {"Asia (excl. China)": 5, "China": 4, "Europe": 3},
    ),
    "a firm's own regions": (
        "region,sales / Asia Pacific,5 / Japan,4 / Europe,3 / Total,12",
        {"Asia Pacific": 5, "Japan": 4, "Europe": 3},
    ),
    "Eurostat under a title": (
        "Figs /  / unit,geo\\TIME_PERIOD\t2019 \t2020  / T,PL\t1 \t5 e / T,EU28\t3 \t8",
        {"Poland": 5},
    ),
    "quarters under any heading": (
        "firm,year,part,sales / A,2020,H1,1 / A,2020,H2,2 / A,2021,H1,7",
        {"A": 3},
    ),
    "a union that outlasts its members' rows": (
        "country,2000,2001,2002 / EU,9,9,9 / Italy,4,5, / France,5,4, / China,2,3,7",
        {"EU": 9, "China": 7},
    ),
    "regions that stand for their countries": (
        "country,sales / Egypt,1 / Eastern Africa,30 / Total Africa,31 / China,50 / Total World,81",
        {"Egypt": 1, "Eastern Africa": 30, "China": 50},
    ),
    "a memorandum": (
        "firm,sales / A,61 / B,25 / C,17 / Total,103 / Online,40",
        {"A": 61, "B": 25, "C": 17},
    ),
    "a part of the row above": (
        "firm,sales / Alfa,90 / of which: Alfa Trucks,20 / Beta,35",
        {"Alfa": 90, "Beta": 35},
    ),
    "subtotals that say so": (
        "firm,sales / A,9 / B,4 / Total north,13 / C,2 / D,3 / Total south,5",
        {"A": 9, "B": 4, "C": 2, "D": 3},
    ),
    "a country above its provinces": (
        "name,sales / Canada,100 / Ontario,47 / Quebec,31 / Alberta,14 / Yukon,5",
        {"Ontario": 47, "Quebec": 31, "Alberta": 14, "Yukon": 5},
    ),
    "an autonomous area inside its region": (
        "Регион;2020 / Российская Федерация;160 / Архангельская область;90"
        " / Ненецкий автономный округ;30 / Республика Коми;70",
        {"Архангельская область": 90, "Республика Коми": 70},
    ),
    "an autonomous area beside its region": (
        "Регион;2020 / Российская Федерация;190 / Архангельская область;90"
        " / Ненецкий автономный округ;30 / Республика Коми;70",
        {"Архангельская область": 90, "Ненецкий автономный округ": 30, "Республика Коми": 70},
    ),
    "years over values and shares": (
        ",2019,,2020, / Firm,Sales,Share,Sales,Share / A,1,25,6,60 / B,3,75,4,40",
        {"A": 6, "B": 4},
    ),
    "years over quarters": (
        "Firm,2019,,,,2020, / ,Q1,Q2,Q3,Q4,Q1,Q2 / A,1,2,3,4,9,9 / B,1,1,1,1,9,9",
        {"A": 10, "B": 4},
    ),
    "headings that say what and when": (
        "Firm,Sales 2019,Sales 2020,Growth 2020 / A,1,6,500 / B,3,4,33",
        {"A": 6, "B": 4},
    ),
    "growth over a span": ("Firm,2010,2020,2010-2020 / A,1,6,500 / B,3,4,33", {"A": 6, "B": 4}),
    "a year to date": ("Firm,2019,2020,Q1 2021 / A,1,6,2 / B,3,4,1", {"A": 6, "B": 4}),
    "months across": (
        "Firm,Year,Q1,Q2,Q3,Q4,Total / A,2020,1,2,3,4,10 / B,2020,1,1,1,1,4 / A,2021,5,,,,5",
        {"A": 10, "B": 4},
    ),
    "a year beside its quarters": (
        "Firm,Q1 2020,Q2 2020,Q3 2020,Q4 2020,2020 / A,1,2,3,4,10 / B,1,1,1,1,4",
        {"A": 10, "B": 4},
    ),
    "crop years": ("Country,2000/01,2001/02 / Chile,1,6 / Peru,3,4", {"Chile": 6, "Peru": 4}),
    "closing dates": (
        "firm,date,sales / A,2019-09-28,1 / A,2020-09-26,6 / B,2019-06-30,3 / B,2020-06-30,4",
        {"A": 6, "B": 4},
    ),
    "money with its sign": (
        'Rank,Firm,Revenue / 1,A,"$1,200.5" / 2,B,$800',
        {"A": 1200.5, "B": 800},
    ),
    "units sold": ("Brand,Units,Share / A,60,60% / B,40,40%", {"A": 60, "B": 40}),
    "a total among the sexes": (
        "country,sex,year,value / Chile,M,2020,2 / Chile,T,2020,5 / Chile,F,2020,3",
        {"Chile": 5},
    ),
}


@pytest.mark.parametrize("name", READINGS)
def test_what_the_evidence_settles(trade, name):
    text, expected = READINGS[name]
    assert latest(trade(lines(text))) == expected


QUESTIONS = {
    "a breakdown with an unnamed total": (
        "firm,year,kind,sales / A,2020,x,11 / A,2020,y,23 / A,2020,z,34"
        " / B,2020,x,5 / B,2020,y,12 / B,2020,z,17",
        {"A": 34, "B": 17},
    ),
    "two measures": (
        "firm,year,measure,variable,sales / A,2020,sold,t,1 / A,2020,sold,kg,1000",
        {"A": 1},
    ),
    "partners that overlap": (
        "geo,partner,year,value / DE,EXT_EU28,2020,5 / DE,EXT_EU27_2020,2020,6 / DE,EU28,2020,7",
        {"Germany": 5},
    ),
    "years under an unknown heading": ("firm,when,sales / A,2019,1 / A,2020,2", {"A": 2}),
    "a code given twice": ("country,code,sales / Aa,XXA,1 / Bb,XXA,2", {"Aa": 1, "Bb": 2}),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_advice_can_be_pasted_and_gives_the_right_number(trade, name):
    text, expected = QUESTIONS[name]
    with pytest.raises(InputError) as asked:
        trade(lines(text))
    assert "--duplicates sum" not in str(asked.value)
    option, setting = re.search(r"--(where|column) ('[^']*'|[^ ,;.]+)", str(asked.value)).groups()
    argument, parse = {"where": ("where", parse_where), "column": ("columns", parse_columns)}[
        option
    ]
    assert latest(trade(lines(text), **{argument: parse(shlex.split(setting))})) == expected


def test_mixed_units_are_not_settled_by_dropping_a_country(trade):
    with pytest.raises(InputError, match=r"mixes the units 'kg', 'u'.*value=netWgt"):
        trade(CASES / "comtrade-units.csv", columns={"value": "qty"})
    gaps = trade(CASES / "comtrade-zero-qty.csv", columns={"value": "qty"})
    assert "Chile" in gaps.warnings[0]
    with pytest.raises(InputError, match="would lose some"):
        trade("area,unit,year,value\na,t,2019,1\nb,kg,2019,2\n")


@pytest.mark.parametrize(
    "text",
    [
        "Made,, / Firm,2019,2020 / A,1,2 / B,3,4 / ,, / Sold,, / Firm,2019,2020 / A,5,6 / C,7,8",
        "Tonnes,2019,2020 / A,1,2 / B,3,4 / ,, / Barrels,2020,2021 / A,5,6 / C,7,8",
        "Firm,2019,2020 / Imports,, / D,1,2 / B,3,4 / Exports,, / A,5,6 / C,7,8",
        "Firm,Sales / 2019, / A,2 / C,4 / 2020, / A,6 / C,8",
    ],
)
def test_one_block_must_be_chosen(trade, text):
    with pytest.raises(InputError, match=r"2 blocks.*--where block="):
        trade(lines(text))
    assert latest(trade(lines(text), where={"block": 2})) == {"A": 6, "C": 8}


def test_blocks_side_by_side_and_sections_of_one_table(trade):
    text = lines(",Made,,Sold, / Firm,2019,2020,2019,2020 / A,1,2,5,6 / C,3,4,7,8")
    with pytest.raises(InputError, match="'Made', 'Sold'"):
        trade(text)
    assert latest(trade(text, element="Sold")) == {"A": 6, "C": 8}
    sections = lines("Firm,2019,2020 / North,, / A,5,6 / South,, / C,7,8")
    assert latest(trade(gzip.compress(sections.encode()))) == {"A": 6, "C": 8}


@pytest.mark.parametrize(
    ("spellings", "period"),
    [
        ("2021|FY2021|2021 г.|20212)|2021/22|2021 (p)|2020-2022", (2021, 1, 12, 0)),
        ("2021-Q3|2021Q3|Q3 2021|3Q21|Q3 '21|III кв. 2021", (2021, 7, 3, 0)),
        ("2021-07|2021M07|202107|Jul 2021|Jul-21|07/2021|июль 2021", (2021, 7, 1, 0)),
        ("2021-07-15|15.07.2021|7/15/21|15-Jul-21|July 15, 2021|20210715", (2021, 7, 0, 15)),
    ],
)
def test_spellings_of_a_period(spellings, period):
    assert {text: read_period(text) for text in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), period
    )


@pytest.mark.parametrize("form", ["%Y-%m", "%m/%d/%Y", "%d.%m.%Y", "year and month", "daily"])
def test_a_part_year_never_counts_as_a_whole_one(trade, form):
    dates = pd.date_range("2018-03-01", "2021-12-10", freq="D" if form == "daily" else "MS")
    dates = dates if form == "daily" else dates[:-1]
    sales = np.random.default_rng(0).integers(1, 99, (len(dates), 2))
    table = pd.DataFrame(sales, dates.rename("date"), ["A", "B"])
    expected = table.groupby(dates.year).sum().loc[2019:2020]
    long = table.melt(var_name="firm", value_name="sales", ignore_index=False).reset_index()
    if form == "year and month":
        long = long.assign(year=long["date"].dt.year, month=long.pop("date").dt.month)
    elif form != "daily":
        long["date"] = long["date"].dt.strftime(form)
    found = trade(long.to_csv(index=False))
    np.testing.assert_array_equal(*found.volumes.values(), expected)
    assert "2018 (10 of 12 months)" in " ".join(found.read_as.notes)
    kept = trade(long.to_csv(index=False), periods="keep")
    (panel,) = kept.volumes.values()
    assert (kept.period(panel.index[0]), panel.sum().sum()) == ("2018-03", sales.sum())


def test_merged_years_are_not_passed_over(trade):
    with pytest.raises(InputError, match="unmerging"):
        trade(lines("year,firm,sales / 2019,A,1 / ,B,2 / 2020,A,3 / ,B,4"))


def nested(random, name, depth, years):
    """Rows in a table's order, each total above or below its parts, and the names of the parts."""
    if depth == 0:
        return {name: random.integers(50, 5000, years)}, [name]
    rows, leaves = {}, []
    for number in range(random.integers(2, 5)):
        more, ends = nested(random, f"{name}{'abcd'[number]}", random.integers(depth), years)
        rows, leaves = rows | more, leaves + ends
    total = {name: sum(rows[leaf] for leaf in leaves)}
    return (total | rows if depth % 2 else rows | total), leaves


def test_nested_totals_are_found_by_their_figures_alone(trade):
    random = np.random.default_rng(1)
    for _ in range(15):
        rows, leaves = nested(random, "k", 4, 3)
        table = pd.DataFrame(rows, [2018, 2019, 2020]).T.rename_axis("firm")
        assert sorted(latest(trade(table))) == sorted(leaves)


def test_groups_listed_apart_from_their_members(trade):
    random = np.random.default_rng(3)
    states = pd.DataFrame(random.integers(1000, 9000, (2, 30)), [2019, 2020]).add_prefix("state ")
    groups = states.T.groupby(np.arange(30) % 3).sum().T.add_prefix("group ")
    table = pd.concat([states.sum(axis=1).rename("Nation"), states, groups], axis=1)
    assert sorted(latest(trade(table))) == sorted(states)
    named = table.rename(columns={"Nation": "Total"}).drop(columns="group 0")
    with pytest.raises(InputError, match=r"is exceeded by \d+%.*largest are group"):
        trade(named)
    assert sorted(latest(trade(named, exclude=["group 1", "group 2"]))) == sorted(states)


def test_chance_sums_are_not_taken_for_totals(trade):
    """If one such table in 300 loses a firm, four of 40 do so with odds below 1 in 50,000."""
    random = np.random.default_rng(2)
    tables = np.sort(random.lognormal(4, 1.2, (40, 25)).round())[:, ::-1]
    frames = [pd.DataFrame([row], [2020]).add_prefix("firm ") for row in tables]
    assert sum(bool(trade(frame).excluded) for frame in frames) < 4
    # Most of them hold a firm that equals the next few, which mere equality would drop.
    ends = tables.cumsum(axis=1)
    assert sum(np.isin(end + row, end).any() for end, row in zip(ends, tables, strict=True)) > 10
