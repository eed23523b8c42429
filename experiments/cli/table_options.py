"""The options of every command that reads a user's table. `sympatry.tables.choices` parses them."""

from typing import Annotated, Any

import typer

Where = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="Only rows with this value. Repeatable."),
]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="A workbook's sheet, or a file in a zip.")
]


def column_option(roles: str) -> Any:
    """For `column: Annotated[list[str] | None, column_option("species or count")]`."""
    text = f"Name the column of the {roles}, by its heading or number. Repeatable."
    return typer.Option(metavar="ROLE=HEADING", help=text)


def parsed(column: list[str] | None, where: list[str] | None, **style: bool) -> dict[str, Any]:
    """As the Python calls take them."""
    from sympatry.tables.choices import parse_columns, parse_where

    return {"columns": parse_columns(column, **style), "where": parse_where(where)}
