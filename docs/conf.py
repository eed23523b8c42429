"""The manual as a site: `sphinx-build -W -c docs . build/manual`, from the checkout's top folder.

The sources are the README, docs/ and notebooks/ where they lie, so their links also work unbuilt.
"""

import inspect
import os
import re
import shutil
from pathlib import Path

from nbclient.output_widget import OutputWidget
from sphinx.application import Sphinx

import sympatry as sy
from experiments.output.result import Result

project = html_title = "Sympatry"
root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*"]
exclude_patterns = [".*", "build", "results"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme = "furo"
html_show_copyright = html_copy_source = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# With a back end of the user's, such as Agg, the pages would silently have no figures.
os.environ.pop("MPLBACKEND", None)
# nbclient echoes a slider's output to the kernel, and may then miss the reply and wait for ever.
OutputWidget.send = lambda *_: None
nb_execution_mode = "cache"
nb_execution_timeout = 600
nb_execution_raise_on_error = nb_execution_in_temp = True
nb_output_stderr = "remove"
# Sliders need a running kernel, and their scripts would come from the internet.
nb_ipywidgets_js: dict[str, dict[str, str]] = {}
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

_FOLDERS = {"docs/models/README": ["*"], "notebooks/README": ["?-*", "??-*"]}


def _toctree(entries: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", ":glob:", "", *entries, "```", ""])


def _reference() -> str:
    """Every public name, and then the results that the calls return."""
    lines, results = [], {}
    for name in sy.__all__:
        value = getattr(sy, name)
        if inspect.isclass(value):
            lines.append(f".. autoclass:: sympatry.{name}\n   :members:")
            continue
        lines.append(f".. autofunction:: sympatry.{name}")
        returned = inspect.signature(value).return_annotation
        if inspect.isclass(returned) and issubclass(returned, Result):
            results[f"{returned.__module__}.{returned.__name__}"] = None
    classes = [f"{Result.__module__}.Result", *results]
    returned = [f".. autoclass:: {name}()\n   :members:" for name in classes]
    return "".join(
        "\n## {}\n\n```{{eval-rst}}\n{}\n```\n".format(title, "\n\n".join(entries))
        for title, entries in (("Calls and classes", lines), ("Results", returned))
    )


def _complete(app: Sphinx, page: str, source: list[str]) -> None:
    """The README's table of pages is the site's contents."""
    if page == "README":
        table = source[0].partition("## Manual")[2]
        source[0] += _toctree(re.findall(r"\]\(([\w/-]+)\.md\)", table))
    elif page in _FOLDERS:
        source[0] += _toctree(_FOLDERS[page])
    elif page == "docs/reference":
        source[0] += _reference()


def _add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("build-finished", _add_front_page)
