"""histopt app"""

import secrets
import socket
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from histopt.cli.printing import say
from histopt.errors import InputError

_HOST = "127.0.0.1"


def command(
    folder: Annotated[Path, typer.Argument(help="The folder that holds the studies.")] = Path(
        "histopt-studies"
    ),
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", show_default=False, help="Default: any that is free."),
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Do a whole study in the browser, on this computer only."""
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        problem = f"Cannot listen on port {port}: {error.strerror}."
        raise InputError(problem, "Give another --port, or none.", kind="bad_option") from None
    with listener:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"Cannot keep studies in {folder}: {error.strerror}."
            raise InputError(problem, "Name another folder.", kind="unwritable") from None
        token = secrets.token_urlsafe(24)
        address = f"http://{_HOST}:{listener.getsockname()[1]}/?token={token}"
        say(f"histopt is at {address}")
        say(f"Its studies are in {folder.resolve()}. Leave this window open; Ctrl-C ends the app.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        from histopt.app.server import serve

        serve(folder.resolve(), listener, token)
