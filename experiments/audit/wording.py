"""The audit's results in sentences and readable tables."""

import pandas as pd

from experiments.audit.findings import COLUMNS, Finding
from experiments.ensembles.wording import in_words
from experiments.output.wording import number

RULE = (
    "A measured mean matches a published number if they differ by less than 5%, or by less than "
    "one step of the printed precision (1 for a count or ε, 0.01 for CR3 or a share). "
    "An inequality must simply hold. The equations decide the status, since the sources used "
    "equations. A claim is reproduced if it matches at the long horizon. It is sensitive if it "
    "matches only at the short one, or lies between the two. Otherwise it is not reproduced."
)
_MATCHED_BY = {
    "both": "Equations and individuals both give it.",
    "equations": "The equations give it, and individuals at this size do not.",
    "short": "The equations give it at the short horizon, and not at the long horizon.",
    "between": "The equations give it in between, and not at the long horizon.",
    "individuals": "The equations do not give it, but individuals at this size do.",
    "neither": "Neither equations nor individuals give it at these two horizons.",
}
_CAUSES = {
    "horizon": "the horizon",
    "finite_size": "finite size",
    "start": "the unstated start",
    "claim": "the claim itself",
}


def explanation(finding: Finding) -> str:
    return _MATCHED_BY[finding.matched_by] + "".join(
        f" A different reading, {job.study.title} (t = {job.horizon}), gives {number(value)}, "
        f"which {'matches' if matches else 'does not match'}."
        for job, value, matches in finding.readings
    )


def published(claims: pd.DataFrame) -> list[str]:
    pairs = zip(claims["relation"], claims["published"], strict=True)
    return [f"{relation} {number(value)}".removeprefix("= ") for relation, value in pairs]


def statuses(claims: pd.DataFrame) -> pd.Series:
    return claims["status"].str.replace("_", " ") + claims["close_call"].map({True: "*", False: ""})


def causes(claims: pd.DataFrame) -> list[str]:
    return [_CAUSES.get(cause, "") for cause in claims["cause"]]


def explanations(claims: pd.DataFrame) -> list[str]:
    pairs = zip(claims["claim"], claims["explanation"], strict=True)
    return [f"{claim}: {why[0].lower()}{why[1:]}" for claim, why in pairs]


def brief_table(claims: pd.DataFrame) -> pd.DataFrame:
    values = {name.replace("_", " "): claims[name].map(number) for name in COLUMNS}
    columns = {"claim": claims["id"], "published": published(claims), **values}
    return pd.DataFrame(columns | {"status": statuses(claims), "cause": causes(claims)})


def study_table(claims: pd.DataFrame) -> pd.DataFrame:
    """For claims that share their horizons."""
    short, long = claims[["short_horizon", "long_horizon"]].iloc[0]
    names = [f"{who}, t = {t}" for who in ("equations", "individuals") for t in (short, long)]
    values = {name: in_words(claims, column) for name, column in zip(names, COLUMNS, strict=True)}
    columns = {"claim": claims["claim"], "published": published(claims), **values}
    return pd.DataFrame(columns | {"status": statuses(claims), "cause": causes(claims)})
