"""`sympatry dashboard`: the live view, in a browser."""

from typing import Annotated, Any

import typer

from experiments.cli import common


@common.command(without="workers scheduler out as_json")
def dashboard(
    scenario: common.ScenarioName = "coexistence",
    host: Annotated[
        str, typer.Option(help="Address to serve on; by default only this computer sees it.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(help="The first free one from 8765 by default.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    seed: Annotated[
        int | None, typer.Option(help="The seed to start from; 1 for a bundled example.")
    ] = None,
    **shared: Any,
) -> None:
    """Watch the agents beside their equation, live in a browser."""
    import contextlib
    import ipaddress
    import threading
    import webbrowser

    from experiments.live import server, view
    from experiments.live.board import board_for
    from experiments.live.example import with_class_seed
    from experiments.output.progress import show_progress

    settings = shared["settings"]
    if (default := with_class_seed(scenario, None)) is not None:
        settings = [f"seed={default}", *(settings or [])]
    loaded = common.open_scenario(scenario, settings, seed)
    view.require_solara()
    with show_progress():
        board = board_for(loaded)

    def announce() -> None:
        url = server.address(listener)
        typer.echo(f"The dashboard is at {url} (Ctrl-C stops it).")
        if not ipaddress.ip_address(listener.getsockname()[0]).is_loopback:
            typer.echo("Note: it has no password, so your network can use it.", err=True)
        if browser:
            # Opening may block until the browser closes.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    with server.listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        server.serve(board, listener, announce)
