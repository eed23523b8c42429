"""Runs the audit, or resumes it, and writes its results into docs/findings.md.

    python benchmarks/findings.py FOLDER

Each part of the page between `<!-- NAME -->` and `<!-- end -->` is replaced.
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from experiments import reproduce
from experiments.audit import horizon_plots, wording
from experiments.audit.claims import studies
from experiments.audit.report import AuditReport
from experiments.audit.rule import STATUSES
from experiments.output.figures import png_bytes
from experiments.output.result import report_of
from experiments.output.wording import number

DOCS = Path(__file__).parents[1] / "docs"
SCENARIOS = {
    1: {"cr3": "CR3", "survivors": "survivors"},
    2: {
        "low": "ε at CR3 0.45",
        "low-survivors": "survivors there",
        "high": "ε at CR3 0.7",
        "high-survivors": "survivors there",
        "survivors": "survivors at ε = 150",
    },
    3: {"low": "k at CR3 0.45", "high": "k at CR3 0.7"},
}


def table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    headings = list(headings)
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def both(row: pd.Series, engine: str) -> str:
    return f"{number(row[f'{engine}_short'])} / {number(row[f'{engine}_long'])}"


def runs(row: pd.Series) -> str:
    return f"{row['ode_communities']:,}, {row['agent_communities']:,}"


def cell(row: pd.Series) -> str:
    status = f"**{row['status'][0].upper()}**" + ("\\*" if row["close_call"] else "")
    return f"{number(row['published'])}: {both(row, 'ode')}; {number(row['agents_long'])} {status}"


def listing(claims: pd.DataFrame) -> str:
    rows = [
        (
            f"{row['study']}: {row['claim']}",
            published,
            both(row, "ode"),
            both(row, "agents"),
            status.replace("*", "\\*"),
            runs(row),
        )
        for (_, row), published, status in zip(
            claims.iterrows(), wording.published(claims), wording.statuses(claims), strict=True
        )
    ]
    return table(["claim", "published", "equations", "individuals", "status", "runs"], rows)


def gorynia(claims: pd.DataFrame) -> dict[str, str]:
    names = (re.fullmatch(r"gorynia-(\D+)-1", name) for name in studies())
    models = [found[1] for found in names if found]
    blocks, shown = {}, set()
    counts = {model: dict.fromkeys(SCENARIOS, "") for model in models}
    for scenario, columns in SCENARIOS.items():
        rows = []
        for model in models:
            study = claims[claims.index.str.startswith(f"gorynia-{model}-{scenario}-")]
            if len(study):
                ids = [f"gorynia-{model}-{scenario}-{key}" for key in columns]
                rows.append([model, *(cell(study.loc[i]) if i in study.index else "" for i in ids)])
                counts[model][scenario] = runs(study.iloc[0])
                shown.update(ids)
        blocks[f"scenario {scenario}"] = table(["model", *columns.values()], rows)
    blocks["counts"] = table(
        ["model", *(f"scenario {scenario}" for scenario in SCENARIOS)],
        ([model, *row.values()] for model, row in counts.items()),
    )
    others = claims[claims.index.str.startswith("gorynia-") & ~claims.index.isin(shown)]
    examples = others.index.str.startswith("gorynia-figure")
    return blocks | {"others": listing(others[~examples]), "examples": listing(others[examples])}


def parts(report: AuditReport) -> dict[str, str]:
    claims, record = report.claims.set_index("id"), report.record
    reproduced, sensitive, missed = ((claims["status"] == status).sum() for status in STATUSES)
    (narrow, early) = next(finding.readings for finding in record.found if finding.readings)
    returns = record.returns.drop(columns=["share", "low", "high"])
    models = wording.models_table(record.together)
    return gorynia(claims) | {
        "summary": f"Of {len(claims)} claims, {reproduced} are reproduced, {sensitive} are "
        f"sensitive to the horizon, and {missed} are not reproduced. "
        + (report.failure() or "No run failed."),
        "andreeva": listing(claims[claims.index.str.startswith("andreeva")]),
        "readings": "For the 22 survivors, a different reading, b on [1, 2], gives "
        f"{number(narrow.value)} at t = {narrow.job.horizon}.\nThe printed range gives "
        f"{number(early.value)} if stopped at t = {early.job.horizon} "
        f"({early.job.design.communities} communities each).",
        "returns": table(
            [wording.RETURNS.get(name, name) for name in returns],
            returns.map("{:,}".format).to_numpy(),
        ),
        "theorems": listing(claims[claims.index.str.match("shapiro|tokarev")]),
        "horizons": f"{wording.horizons_found(record.together, claims)}\n\n"
        f"{table(models, models.to_numpy())}\n\n"
        "![The horizons at which each claim matches](images/horizons.png)",
    }


def rewritten(page: str, blocks: dict[str, str]) -> str:
    pattern = re.compile(r"<!-- ([\w ]+) -->\n.*?<!-- end -->", re.S)
    assert set(pattern.findall(page)) == set(blocks)
    return pattern.sub(lambda at: f"<!-- {at[1]} -->\n\n{blocks[at[1]]}\n\n<!-- end -->", page)


def main(folder: str) -> None:
    report = report_of(reproduce(out=folder))
    page = DOCS / "findings.md"
    page.write_text(rewritten(page.read_text("utf-8"), parts(report)), "utf-8")
    (DOCS / "images" / "horizons.png").write_bytes(png_bytes(horizon_plots.figure(report.record)))


if __name__ == "__main__":
    main(*sys.argv[1:])
