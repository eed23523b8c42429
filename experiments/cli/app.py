"""The entry point: gathers the commands and turns errors into exit statuses."""

import atexit
import gc
import io
import os
import pkgutil
import signal
import socket
import sys
import threading
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Annotated, Any, TextIO

import typer

from experiments.cli import commands, common
from sympatry.errors import InputError, RunError
from sympatry.legible import LegibleStream, is_legacy


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"sympatry {version('sympatry')}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        context_settings={"max_content_width": 110},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def sympatry(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Print the version.")
        ] = False,
    ) -> None:
        """Does a competition equation still hold when the population is made of individuals?

        Start with: sympatry crosscheck coexistence
        """

    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}")
    neutral = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(neutral, name="neutral", help="Fit, simulate and test neutral theory.")
    for group, command in common.COMMANDS:
        {"": app, "neutral": neutral}[group].command()(command)
    return app


def _bound_the_wait_after_ctrl_c() -> None:
    """Compiling and factorising cannot be interrupted. Files are safe, being renamed when whole."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())

    def watch() -> None:
        while signal.SIGINT not in heard.recv(64):
            pass
        time.sleep(1.5)
        os._exit(130)

    threading.Thread(target=watch, daemon=True).start()


def _fitted(stream: TextIO) -> Any:
    """The stream, made able to take any text."""
    if isinstance(stream, io.TextIOWrapper):
        # Even UTF-8 cannot encode a file name whose bytes were not text.
        stream.reconfigure(errors="backslashreplace")
    return LegibleStream(stream) if is_legacy(stream) else stream


def main(arguments: list[str] | None = None) -> None:
    with redirect_stdout(_fitted(sys.stdout)), redirect_stderr(_fitted(sys.stderr)):
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    if arguments is None:
        _bound_the_wait_after_ctrl_c()
        # Looking for garbage among the libraries' objects takes a fifth of a short command.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    os.environ.setdefault("MPLBACKEND", "agg")
    # Cores go to the runner's workers. Threads inside small matrix products only get in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: typer.echo(
                f"Note: {message}", err=True
            )
            build_app()(arguments, prog_name="sympatry")
    except (InputError, RunError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
