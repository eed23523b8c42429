"""The dashboard as a student meets it: in Chromium, with no internet."""

import json
import os
import re
import socket

import pytest

from abm import Community
from sympatry import load_scenario

expect = pytest.importorskip("playwright.sync_api", reason="the test extra is not installed").expect
SYMPATRY = ("-c", "from experiments.cli.app import main; main()")


def press(page, name):
    page.locator(".sympatry").get_by_role("button", name=name).click()


def slide_to_the_left_end(page, name):
    thumb = page.locator(f".sympatry-{name} .v-slider__thumb")
    thumb.hover()
    page.mouse.down()
    page.mouse.move(0, thumb.bounding_box()["y"], steps=3)
    page.mouse.up()


def agents_after_one_step(**changes):
    community = Community(load_scenario("coexistence", changes, seed=1).replace(samples=201))
    community.step()
    return len(community.agents)


def test_the_page_starts_steps_and_keeps_a_slider_through_reset(visit, start_server):
    server = start_server(*SYMPATRY, "dashboard", "--port", "0", "--no-browser")
    seen = visit(server.url)
    page = seen.page
    status, picture = page.locator(".sympatry-status"), page.locator(".sympatry-stage img")
    expect(status).to_have_text("Time 0 of 40 · 500 agents")
    expect(picture).to_have_js_property("naturalWidth", 1100)
    expect(page.get_by_text("CR3 is the share")).to_be_in_viewport()
    first = picture.screenshot()

    press(page, "Step")
    expect(status).to_have_text(f"Time 0.2 of 40 · {agents_after_one_step()} agents")

    slide_to_the_left_end(page, "size")
    expect(status).to_have_text("Time 0 of 40 · 5 agents")
    press(page, "Play")
    expect(status).to_have_text(re.compile(r"Time [1-9]"))
    press(page, "Pause")
    expect(page.get_by_role("button", name="Play")).to_be_enabled()
    assert picture.screenshot() != first

    press(page, "Reset")
    expect(status).to_have_text("Time 0 of 40 · 5 agents")
    expect(page.locator(".sympatry-size .sympatry-label")).to_have_text("Size: 10")
    press(page, "Step")
    expect(status).to_have_text(f"Time 0.2 of 40 · {agents_after_one_step(size=10)} agents")

    page.locator(".sympatry-competition [role=slider]").press("End")
    expect(page.locator(".sympatry-competition")).to_contain_text("jackal on fox: 1.8")

    page.locator(".sympatry-head .v-select__slot").click()
    page.get_by_role("option", name="heterogeneous-habitat").click()
    expect(page.locator(".sympatry-table")).to_contain_text("PDE")
    expect(page.locator(".sympatry-size")).to_contain_text("To keep it quick")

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
    not os.environ.get("SYMPATRY_TEST_JUPYTER"), reason="slow: set SYMPATRY_TEST_JUPYTER=1"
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
