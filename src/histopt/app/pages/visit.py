"""One request, with all that a page needs to answer it."""

import itertools
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from histopt import words
from histopt.app.controls import isolated, unflagged
from histopt.app.desk import Desk
from histopt.app.guards import limited
from histopt.app.studies import Study, all_studies
from histopt.errors import InputError
from histopt.report import formats
from histopt.version import VERSION

STUDY = "/studies/{study}"
MOST_FORM_BYTES = 2**22

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("histopt.app"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {"unflagged": unflagged, "isolated": isolated, "change": formats.change}
_TEMPLATES.filters |= {name: getattr(words, name) for name in ("amount", "at_most", "counted", "listing")}
_TEMPLATES.globals |= {"version": VERSION, "new_id": map("id-{}".format, itertools.count()).__next__}


@dataclass
class Visit:
    request: Request
    form: QueryParams  # of a GET, its query

    @property
    def desk(self) -> Desk:
        desk: Desk = self.request.app.state.desk
        return desk

    @cached_property
    def study(self) -> Study:
        for study in all_studies(self.desk.root):
            if study.name == self.request.path_params["study"]:
                return study
        raise HTTPException(404, "There is no such study. It may have been removed in another tab.")

    def url(self, *parts: str, **query: str) -> str:
        path = "/".join(
            [self.request.app.state.base, *(quote(part, safe="", errors="replace") for part in parts or [""])]
        )
        return path + f"?{urlencode(query)}" * bool(query)

    def at(self, *parts: str, **query: str) -> str:
        """An address within this study."""
        return self.url("studies", self.study.name, *parts, **query)

    def go(self, *parts: str, **query: str) -> Response:
        return RedirectResponse(self.at(*parts, **query), 303)

    def page(self, template: str, code: int = 200, **context: Any) -> Response:
        study = vars(self).get("study")  # if the page has looked it up
        text = _TEMPLATES.get_template(f"{template}.html").render(
            url=self.url, at=self.at, study=study, **context
        )
        return HTMLResponse(text.encode(errors="replace"), code)


def route(method: str, path: str, answer: Callable[[Visit], Response]) -> Route:
    """Only a POST has a form, and may change anything."""

    async def endpoint(request: Request) -> Response:
        body = b"".join([chunk async for chunk in limited(request, MOST_FORM_BYTES)])
        visit = Visit(request, QueryParams(body) if method == "POST" else request.query_params)

        def answered() -> Response:
            with visit.desk.editing if method == "POST" else nullcontext():
                try:
                    return answer(visit)
                except ValueError as error:
                    raise HTTPException(400, f"The request could not be understood: {error}") from error

        return await run_in_threadpool(answered)

    return Route(path, endpoint, methods=[method])


def refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        code, lines = error.status_code, [error.detail]
    elif isinstance(error, InputError):
        code, lines = 400, list(error.faults)
    else:
        code, lines = 500, [f"The studies' folder could not be used: {error}"]
    if "text/html" not in request.headers.get("accept", ""):
        return PlainTextResponse("\n".join(lines).encode(errors="replace"), code)
    return Visit(request, QueryParams()).page("refusal", code, lines=lines)
