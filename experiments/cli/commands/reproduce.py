"""`sympatry reproduce`: the audit of published claims."""

import json
from typing import Annotated, Any

import typer

from experiments.cli import common


@common.command(without="settings")
def reproduce(
    claims: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CLAIM]...",
            help="Ids, or their first words, as in andreeva or gorynia-seasonal. All by default.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Run a tenth of the communities.")] = False,
    only_list: Annotated[bool, typer.Option("--list", help="List the claims; run none.")] = False,
    seed: Annotated[int, typer.Option(help="Random seed.")] = 1,
    **shared: Any,
) -> None:
    """Audit published claims, with equations and with individuals.

    Results are saved as they come, and the same command again resumes.
    """
    from experiments.audit.claims import select

    chosen = select(claims)
    if only_list:
        fields = ("id", "text", "relation", "published")
        rows = [{name: getattr(claim, name) for name in fields} for claim in chosen]
        lines = ["{id:45} {text}: {relation} {published}".format(**row) for row in rows]
        typer.echo(
            json.dumps({"claims": rows}, indent=2) if shared["as_json"] else "\n".join(lines)
        )
        return
    from experiments.audit import result

    out = shared.pop("out") or result.default_folder(claims, quick, seed)
    common.deliver_resumable(result.reproduce, out, claims=claims, quick=quick, seed=seed, **shared)
