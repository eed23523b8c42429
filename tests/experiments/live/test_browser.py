"""The dashboard as a student meets it: in Chromium, with no internet."""

import json
import os
import re
import socket

import pandas as pd
import pytest

from abm import Community
from sympatry import load_scenario

expect = pytest.importorskip("playwright.sync_api", reason="the test extra is not installed").expect
SYMPATRY = ("-c", "from experiments.cli.app import main; main()")


pytestmark = pytest.mark.slow


def press(page, name):
    page.locator(".sympatry").get_by_role("button", name=name, exact=True).click()


def control(page, key):
    return page.locator(f'input[data-key="{key}"]')


def enter(page, changes):
    for key, value in changes.items():
        # An answer that arrives between selecting the text and replacing it would undo the first.
        expect(page.locator(".sympatry-status")).not_to_have_text("Working…")
        control(page, key).fill(str(value))
        control(page, key).press("Enter")


def type_model(page, text):
    page.locator(".sympatry-typing textarea").fill(text)
    press(page, "Use this model")


def download(page, name):
    with page.expect_download() as coming:
        press(page, name)
    return coming.value.path()


def agents_after_one_step(**changes):
    community = Community(load_scenario("coexistence", changes, seed=1).replace(samples=201))
    community.step()
    return len(community.agents)


def test_the_page_starts_steps_and_keeps_a_slider_through_reset(visit, start_server):
    server = start_server(*SYMPATRY, "dashboard", "--port", "0", "--no-browser")
    seen = visit(server.url)
    page = seen.page
    status, picture = page.locator(".sympatry-status"), page.locator(".sympatry-panels img").first
    expect(status).to_have_text("Time 0 of 40 · 500 agents")
    expect(picture).to_be_in_viewport()
    first = picture.screenshot()

    press(page, "Step")
    expect(status).to_have_text(f"Time 0.2 of 40 · {agents_after_one_step()} agents")

    page.get_by_role("slider", name="Size").press("Home")
    expect(status).to_have_text("Time 0 of 40 · 5 agents")
    press(page, "Play")
    expect(status).to_have_text(re.compile(r"Time [1-9]"))
    press(page, "Pause")
    expect(page.get_by_role("button", name="Play")).to_be_enabled()
    assert picture.screenshot() != first

    press(page, "Reset")
    expect(status).to_have_text("Time 0 of 40 · 5 agents")
    expect(control(page, "size")).to_have_value("10")
    press(page, "Step")
    expect(status).to_have_text(f"Time 0.2 of 40 · {agents_after_one_step(size=10)} agents")

    page.set_viewport_size({"width": 390, "height": 800})
    page.get_by_label("Example").select_option(label="An oasis")
    press(page, "Step")
    expect(page.locator(".sympatry-now")).to_contain_text("PDE")
    expect(status).to_have_text(re.compile(r"Time 0\.\d"))
    expect(page.locator(".sympatry-controls")).to_contain_text("To keep it quick")
    ends = "all => all.map(each => each.getBoundingClientRect().right)"
    parts = page.locator(".sympatry :is(input, button, select, textarea), .sympatry-panels img")
    assert max(parts.evaluate_all(ends)) <= 390

    assert any("solara-vuetify-app" in address for address in seen.served)
    assert (seen.blocked, seen.missing, seen.errors) == ([], [], [])
    # A script that is not bundled is reported missing, and not downloaded.
    assert page.request.get(f"{server.url}/_solara/cdn/absent@1/absent.js").status == 404
    assert server.interrupt() == 0
    assert server.refused == []
    assert not re.search("Traceback|Note:|ERROR", server.output), server.output

    # A planted request, to a second server of this test, is caught.
    with socket.create_server(("127.0.0.1", 0)) as other:
        elsewhere = f"http://127.0.0.1:{other.getsockname()[1]}/"
        page.evaluate("url => fetch(url).catch(() => null)", elsewhere)
    assert seen.blocked == [elsewhere]


def test_the_competition_practical(visit, start_server):
    server = start_server(
        *SYMPATRY, "dashboard", "textbook-competition", "--port=0", "--no-browser"
    )
    seen = visit(server.url)
    page = seen.page
    caption, status = page.locator(".sympatry-caption"), page.locator(".sympatry-status")
    on_first, on_second = "competition[first,second]", "competition[second,first]"
    enter(page, {"growth[first]": 1, "capacity[first]": 400, on_first: 0.5, on_second: 0.25})
    expect(caption).to_contain_text("Coexistence")
    expect(caption).to_contain_text("first = 343 and second = 114")
    enter(page, {on_second: 0.8})
    expect(caption).to_contain_text("first drives out second")
    enter(page, {"capacity[second]": 900})
    expect(caption).to_contain_text("second drives out first")
    enter(page, {on_second: 3})
    expect(caption).to_contain_text("either can drive out the other")
    expect(page.get_by_alt_text("Phase plane")).to_be_visible()

    type_model(page, "dN/dt = r*N*(1 - N/K) - h*N")
    enter(page, {"size": 1, "initial[N]": 20, "K": 40, "h": 0.6, "t_end": 50})
    expect(caption).to_contain_text("settles at N = 16")
    # The caption is the same before the last change is answered, and a reload then would lose it.
    expect(status).to_have_text("Time 0 of 50 · 20 agents")
    page.reload()
    expect(control(page, "h")).to_have_value("0.6")
    expect(caption).to_contain_text("settles at N = 16")

    press(page, "Run 100 times")
    expect(page.locator(".sympatry-verdict")).to_be_visible()
    runs = pd.read_csv(download(page, "The 100 runs (CSV)"))
    final = runs.query("time == 50")["density"]
    assert len(final) == 100
    expect(page.locator(".sympatry-repeats table")).to_contain_text(f"{(final == 0).sum()}% (")
    assert "h = 0.6" in download(page, "Scenario (TOML)").read_text()

    other = visit(server.url).page
    press(other, "Play")
    enter(page, {"K": "1e11"})
    expect(page.locator(".sympatry-refusal")).to_contain_text("the page can show")
    expect(other.locator(".sympatry-status")).to_have_text(re.compile(r"Time [1-9]"))
    enter(page, {"K": 40})
    expect(status).to_have_text("Time 0 of 50 · 20 agents")
    assert (seen.blocked, seen.missing, seen.errors, server.refused) == ([], [], [], [])


def test_typed_text_and_names_stay_text(visit, start_server, tmp_path):
    name = "<i id=own>{{7*7}}"
    scenario = f"model = 'interference'\nspecies = ['{name}', 'b']\nsize = 20\nt_end = 2\n"
    (tmp_path / "mine.toml").write_text(f"{scenario}initial = 1\n[parameters]\ncompetition = 0.5")
    page = visit(
        start_server(*SYMPATRY, "dashboard", "mine.toml", "--port=0", "--no-browser").url
    ).page
    for part in ("now", "controls", "caption"):
        expect(page.locator(f".sympatry-{part}")).to_contain_text(name)
    press(page, "Run 100 times")
    expect(page.locator(".sympatry-repeats table")).to_contain_text(name)
    type_model(page, f"dN/dt = {name}")
    expect(page.locator(".sympatry-mistake")).to_contain_text(name)
    assert page.locator("#own").count() == 0


def test_the_servers_watchdog_notices_a_look_up(start_server):
    # Only the event that a look-up raises: nothing is looked up.
    program = [
        "import contextlib, sys, time",
        "with contextlib.suppress(OSError): sys.audit('socket.getaddrinfo', 'planted')",
        "print('as if serving at http://127.0.0.1:1', flush=True)",
        "time.sleep(60)",
    ]
    assert start_server("-c", "\n".join(program)).refused == ["planted"]


@pytest.mark.skipif(
    not os.environ.get("SYMPATRY_TEST_JUPYTER"), reason="set SYMPATRY_TEST_JUPYTER=1"
)
def test_it_plays_inside_jupyter(visit, start_server, tmp_path):
    pytest.importorskip("jupyterlab", reason="the classroom extra is not installed")
    source = "import experiments\nexperiments.dashboard('small-population')"
    cell = {"cell_type": "code", "source": source, "metadata": {}, "outputs": []}
    notebook = {
        "cells": [{**cell, "execution_count": None}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 4,
    }
    (tmp_path / "lesson.ipynb").write_text(json.dumps(notebook))
    server = start_server(
        *("-m", "jupyterlab", "--ip=127.0.0.1", "--port=18888", "--no-browser", "--allow-root"),
        "--LabApp.default_url=/doc/tree/lesson.ipynb",
        # JupyterLab's own reasons to go online.
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    )
    seen = visit(server.url)
    page = seen.page
    expect(page.get_by_text("(ipykernel) | Idle")).to_be_visible()
    page.locator(".jp-Notebook .cm-content").first.click()
    page.keyboard.press("Control+Enter")
    status = page.locator(".sympatry-status")
    expect(status).to_have_text("Time 0 of 50 · 40 agents")
    press(page, "Play")
    expect(status).to_have_text(re.compile(r"Time [1-9]"))
    press(page, "Reset")
    expect(status).to_have_text("Time 0 of 50 · 40 agents")
    assert (seen.blocked, server.refused) == ([], [])
