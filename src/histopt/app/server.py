"""Puts the app together, and serves it until Ctrl-C."""

import socket
from contextlib import closing, suppress
from importlib.resources import files
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse
from starlette.routing import Mount, Route

from histopt.app.desk import Desk
from histopt.app.guards import Guard
from histopt.app.pages import ask, data, home, results, uploads
from histopt.app.pages.visit import refusal
from histopt.errors import InputError

_ASSETS = {
    **{path.name: path for path in Path(__file__).with_name("static").iterdir()},
    "page.css": files("histopt.report") / "assets" / "page.css",
    "plotly.js": files("plotly") / "package_data" / "plotly.min.js",
}
_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows's registry may say otherwise


def serve(root: Path, listener: socket.socket, token: str) -> None:
    assets = [
        Route(
            f"/static/{name}",
            FileResponse(str(path), 200, {"Cache-Control": "max-age=86400"}, _TYPES[Path(name).suffix]),
            methods=["GET"],
        )
        for name, path in _ASSETS.items()
    ]
    routes = [route for screen in (home, uploads, data, ask, results) for route in screen.ROUTES]
    app = Starlette(
        routes=[Mount(f"/{token}", routes=[*assets, *routes])],
        exception_handlers=dict.fromkeys((HTTPException, InputError, OSError), refusal),
    )
    config = uvicorn.Config(
        Guard(app, token, listener.getsockname()[1]),
        lifespan="off",
        ws="none",
        proxy_headers=False,
        log_level="warning",
        timeout_graceful_shutdown=2,
    )
    with closing(Desk(root)) as desk, suppress(KeyboardInterrupt):
        app.state.desk, app.state.base = desk, f"/{token}"
        uvicorn.Server(config).run([listener])
