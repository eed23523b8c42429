"""The audit's results in sentences and readable tables."""

import pandas as pd

from experiments.audit.findings import COLUMNS, Finding
from experiments.audit.horizons import Span, Together
from experiments.ensembles.wording import in_words
from experiments.output.wording import number

RULE = (
    "A measured mean matches a published number if they differ by less than 5%, or by less than "
    "one step of the printed precision (1 for a count or ε, 0.01 for CR3 or a share). "
    "An inequality must simply hold. The equations decide the status, since the sources used "
    "equations. A claim is reproduced if it matches at the long horizon. It is sensitive if it "
    "matches only at the short one, or lies between the two. Otherwise it is not reproduced."
)
AFTERWARDS = (
    "A reading chosen afterwards, which changes no status: the horizons from t = 1 on at which the "
    "equations match. A value that changes with the horizon can meet a published one by chance, "
    "so only several claims at one horizon are evidence of where a source stopped. Only the "
    "claims that were run are counted."
)
RETURNS = {
    "ode_returns": "returns of the equations",
    "never_fell": "there, but never fell",
    "missed": "not back",
    "below_one": "equations fell below one individual",
}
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


def in_spans(spans: list[Span]) -> str:
    """As in "4.2–5.1, 80–1,460"; or "none"."""

    def rounded(end: float) -> str:
        return number(float(f"{end:.{2 if end < 1000 else 3}g}"))

    ends = [dict.fromkeys(map(rounded, span)) for span in spans]
    return ", ".join(dict.fromkeys("–".join(pair) for pair in ends)) or "none"


def horizons_found(models: list[Together], claims: pd.DataFrame) -> str:
    missed = claims[claims["status"] == "not_reproduced"]
    several = [model for model in models if model.quantities > 1]
    found = []
    if len(missed):
        some = (missed["matching_horizons"] != "none").sum()
        found.append(f"Of the {len(missed)} claims not reproduced, {some} match at some horizon.")
    if several:
        whole = sum(model.explained for model in several)
        found.append(f"For {whole} of {len(several)} models, one horizon explains all the claims.")
    return " ".join([*found, "This is a reading chosen afterwards."]) if found else ""


def models_table(models: list[Together]) -> pd.DataFrame:
    rows = [
        (each.model, each.quantities, each.ever, each.most, in_spans(each.spans), each.explained)
        for each in models
    ]
    names = ["model", "quantities", "match at some horizon", "most at one horizon", "at t"]
    table = pd.DataFrame(rows, columns=[*names, "all at one"])
    return table.assign(**{"all at one": table["all at one"].map({True: "yes", False: "no"})})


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
    verdict = {"status": statuses(claims), "cause": causes(claims)}
    afterwards = {"matches at t (read afterwards)": claims["matching_horizons"]}
    return pd.DataFrame(columns | verdict | afterwards)
