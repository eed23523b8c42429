"""The manual's Python runs, its TOML loads, its commands parse and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from experiments.cli.app import build_app
from sympatry import limits, load_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.slow
@pages
def test_code_runs(page, tmp_path, monkeypatch):
    if page.name == "dashboard.md":
        pytest.importorskip("solara", reason="the dashboard needs the classroom extra")
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "toml"):
        if re.search(r"^t_end", text, re.M):
            Path("scenario.toml").write_text(text, encoding="utf-8")
            assert load_scenario("scenario.toml").t_end > 0
    names = {"__name__": "__docs__"}
    for code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), names)


@pages
def test_commands_parse(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    for line in re.findall(r"^(?:    |\$ )?sympatry ([a-z][^>|\n]*)", text, re.M):
        command, words = get_command(build_app()), shlex.split(line, comments=True)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("sympatry", words)


@pages
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_limit_is_stated():
    text = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"`([A-Z_]+)` \| ([\d,]+) \|", text))
    assert stated == {
        name: f"{value:,.0f}" for name, value in vars(limits).items() if name.isupper()
    }
