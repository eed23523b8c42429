"""Serves the page, with everything it needs, from this computer alone."""

import gc
import os
import socket
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from experiments.live.board import Board
from experiments.live.view import INSTALL
from sympatry.arguments import whole_number
from sympatry.errors import InputError, brief

FIRST_PORT = 8765
_SOLARA_SETTINGS = {
    "SOLARA_APP": "experiments.live.app",
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    # Otherwise Solara sends the browser to the internet for scripts when started from VS Code.
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "Sympatry",
    # How long a run is kept for a browser that went away without saying so.
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
}


def listen(host: str, port: int | None) -> socket.socket:
    """A listening socket on `port`, or on the first free one from `FIRST_PORT`."""
    if not host.strip():
        raise InputError("--host: give an address of this computer, such as 127.0.0.1.")
    first = FIRST_PORT if port is None else whole_number("--port", port, 0, 65_535)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for number in range(first, first + (20 if port is None else 1)):
        try:
            return socket.create_server((host, number), family=family)
        except (OSError, TypeError) as error:
            reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
    raise InputError(
        f"Cannot serve on {brief(host)}, port {first}: {reason}. Choose another --port, "
        "or a --host that is an address of this computer."
    )


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(board: Board, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    """Runs until Ctrl-C. Solara's server patches ipywidgets, so this is not for a notebook."""
    if not all(map(find_spec, ("starlette", "uvicorn", "websockets"))):
        raise InputError(f"The dashboard's server comes with the classroom extra. {INSTALL}")
    os.environ.update(_SOLARA_SETTINGS)  # Solara reads them as it is imported
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # matters only in an iframe
    warnings.filterwarnings("ignore", "Glyph .* missing")
    import uvicorn

    application = _application()
    from experiments.live import app

    app.board = board
    config = uvicorn.Config(application, log_level="warning", timeout_graceful_shutdown=1)
    on_ready()
    try:
        uvicorn.Server(config).run([listener])
    finally:
        gc.freeze()  # or Python would tidy away every agent and widget before it exits


def _application() -> Any:
    from solara.server import settings, starlette
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    scripts = settings.assets.proxy_cache_dir
    if not (scripts / "@widgetti").is_dir():
        raise InputError(f"The page's scripts come with the classroom extra. {INSTALL}")
    # Ahead of Solara's own route, which would download any file that is not bundled.
    starlette.app.routes.insert(0, Mount("/_solara/cdn", StaticFiles(directory=scripts)))
    return starlette.app
