"""The `histopt` command: finds the subcommands, and turns their errors into exit codes."""

import importlib
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from histopt.cli import commands
from histopt.cli.printing import INTERRUPTED, is_closed_pipe, say, warn
from histopt.errors import HistoptError, InputError
from histopt.runtime import grace
from histopt.runtime.control import COMMAND_CLOCK, Clock
from histopt.version import VERSION


def _print_version(asked: bool) -> None:
    if asked:
        say(f"histopt {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Robust plans from a demand history, and robust versions of linear and integer models."""


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)
    return app


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command line in this process, and return its exit code."""
    started = COMMAND_CLOCK.set(Clock())
    try:
        typer.main.get_command(application()).main(arguments, prog_name="histopt")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except HistoptError as error:
        warn(str(error))
        return error.exit_code
    except MemoryError:
        warn("There is not enough memory for this job. Try fewer periods or customers, or --engine search.")
        return InputError.exit_code
    except OSError as error:
        # Typer prints the help itself, and knows a closed pipe only as Unix reports it.
        if not (
            is_closed_pipe(error) and {"-h", "--help"} & set(sys.argv if arguments is None else arguments)
        ):
            raise
        say("")  # which silences the stream
    finally:
        COMMAND_CLOCK.reset(started)
    return 0


def main() -> NoReturn:
    # A job scheduler's request to stop is honoured like Ctrl-C: the best plan is written first.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    code = run()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _leave(code)


def _leave(code: int) -> NoReturn:
    """Exit in order if that is quick. A solver that ignores its cancellation must not hold the user up."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):  # it may be broken, or closed from the start
            stream.flush()
    # Python kills such a thread at exit, which aborts the process if the thread is inside C++.
    # And after a Ctrl-C inside `exec`, as during imports, it would end by the signal and not with our code.
    if code == INTERRUPTED or any(thread.daemon for thread in threading.enumerate()):
        os._exit(code)
    watchdog = threading.Timer(grace.EXIT, os._exit, [code])
    watchdog.daemon = True
    watchdog.start()
    sys.exit(code)
