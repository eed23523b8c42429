"""A browser, and servers on loopback, that record and refuse every request to anywhere else."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import pytest

# Loaded by each Python process that a test starts, Jupyter's kernels included.
_OFFLINE = """
import sys

def refuse(event, arguments):
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in ("127.0.0.1", "localhost", "::1", None):
        with open({log!r}, "a") as log:
            print(host, file=log)
        raise OSError("no internet")

sys.addaudithook(refuse)
"""


@dataclass
class Server:
    process: subprocess.Popen
    folder: Path
    url: str = ""

    @property
    def output(self):
        return (self.folder / "output").read_text()

    @property
    def refused(self):
        return (self.folder / "refused").read_text().split()

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(30)


@pytest.fixture
def start_server(tmp_path):
    """Runs `python ARGUMENTS...` as on a new account, and waits for it to print its address."""
    (tmp_path / "sitecustomize.py").write_text(_OFFLINE.format(log=str(tmp_path / "refused")))
    (tmp_path / "refused").touch()
    # Solara behaves better when it sees pytest, and after its first run.
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    environment["PYTHONPATH"] = os.pathsep.join(
        [str(tmp_path), str(Path(__file__).resolve().parents[3])]
    )
    for name in ("SOLARA_HOME", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"):
        environment[name] = str(tmp_path / name.lower())
    started = []

    def start(*arguments):
        with (tmp_path / "output").open("w") as output:
            process = subprocess.Popen(
                [sys.executable, *arguments],
                cwd=tmp_path,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                # A shell starts its background jobs with Ctrl-C ignored.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        started.append(process)
        server, deadline = Server(process, tmp_path), time.monotonic() + 300
        while not (found := re.search(r"http://127\.0\.0\.1:[1-9]\d*\S*(?=\s)", server.output)):
            assert process.poll() is None and time.monotonic() < deadline, server.output
            time.sleep(0.1)
        server.url = found[0]
        return server

    yield start
    for process in started:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


@dataclass
class Visit:
    page: object
    served: list = field(default_factory=list)
    blocked: list = field(default_factory=list)
    missing: list = field(default_factory=list)
    errors: list = field(default_factory=list)


@pytest.fixture
def visit():
    """Opens an address in Chromium, which may talk to that server only."""
    pytest.importorskip("solara", reason="the classroom extra is not installed")
    api = pytest.importorskip("playwright.sync_api", reason="the test extra is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no browser: install Debian's chromium")
    api.expect.set_options(timeout=120_000)
    with api.sync_playwright() as playwright:
        no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=chromium, args=[no_names])

        def open_page(url):
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(120_000)
            seen = Visit(page)

            def is_served(address):
                own = urlsplit(address).netloc == urlsplit(url).netloc
                (seen.served if own else seen.blocked).append(address)
                return own

            page.route("**/*", lambda r: r.continue_() if is_served(r.request.url) else r.abort())
            page.on("websocket", lambda socket: is_served(socket.url))
            page.on("response", lambda r: r.status >= 400 and seen.missing.append(r.url))
            page.on("pageerror", lambda error: seen.errors.append(str(error)))
            page.goto(url)
            return seen

        yield open_page
        browser.close()
