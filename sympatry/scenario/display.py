"""A scenario's numbers as tables, for a notebook."""

from html import escape

from sympatry.scenario.resolving import Source


def as_html(heading: str, source: Source) -> str:
    import pandas as pd

    species = source.axes["initial"][0]
    by_species, sentences, matrices = {}, [], []
    for name, values in source.arrays.items():
        axes = source.axes[name]
        if name in ("turnover", "immigration") and not values.any():
            continue
        if any(driver.parameter == name for driver in source.drivers):
            sentences.append(f"{name} changes over time")
        elif values.ndim > len(axes):
            sentences.append(f"{name} varies by cell")
        elif axes == [species]:
            by_species[name] = values
        elif len(axes) < 2:
            sentences.append(f"{name} = {values.round(6).tolist()}")
        else:
            matrix = pd.DataFrame(values, list(axes[0]), list(axes[1])).rename_axis(columns=name)
            if name == "competition" and source.ignores_diagonal:
                matrix = matrix.apply(lambda column: column.drop(column.name)).reindex(matrix.index)
            matrices.append(matrix)
    tables = [pd.DataFrame(by_species, list(species)), *matrices]
    lines = [heading, *source.model.equations(), "; ".join(sentences)]
    return "".join(
        [f"<p>{escape(line)}</p>" for line in lines if line]
        + [
            table.to_html(max_rows=10, max_cols=10, na_rep="", float_format="{:.4g}".format)
            for table in tables
            if not table.empty
        ]
    )
