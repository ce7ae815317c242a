"""Compile the kernels, or load them from the cache, before any clock that matters starts."""

import threading
import time
from collections.abc import Callable

import numpy as np
from numba.core import event

from histopt.network.instance import Instance
from histopt.network.problem import Uncertainty
from histopt.network.search.bargainer import Bargainer
from histopt.network.search.crew import Crew
from histopt.network.search.model import model_of
from histopt.network.search.packer import Packer
from histopt.network.search.relaxation import LARGE_CELLS, Relaxation, whole_branch
from histopt.network.search.swap_search import SwapSearch
from histopt.runtime.control import RunControl

_loaded = threading.Event()


class _CompileListener(event.Listener):
    def __init__(self, on_compile: Callable[[], None] | None) -> None:
        self._on_compile = on_compile

    def on_start(self, event: object) -> None:
        tell, self._on_compile = self._on_compile, None
        if tell:
            tell()

    def on_end(self, event: object) -> None:
        pass


def load_engine(on_compile: Callable[[], None] | None = None) -> float:
    """Returns the seconds taken. `on_compile` is called once, if the cache does not have the kernels."""
    started = time.perf_counter()
    if not _loaded.is_set():
        with event.install_listener("numba:compile", _CompileListener(on_compile)):
            _call_every_kernel()
        _loaded.set()
    return time.perf_counter() - started


def _call_every_kernel() -> None:
    one, yes = np.ones(1), np.ones(1, np.bool_)
    cell = np.ones((1, 1))
    model = model_of(Instance(one, one, ~yes, yes, 0, 1, cell, cell[None], False, Uncertainty(cell), 1))
    branch, random = whole_branch(model), np.random.default_rng(0)
    Relaxation(model, cell, Crew(1, RunControl())).bounds_by_status(branch, cell)
    list(Bargainer(model, cell, Packer(model, one, random), random).attempt(cell))
    SwapSearch(model, cell, 1.0, random)
    # Threads that share the periods call two more kernels.
    cells = np.ones((2, LARGE_CELLS // 2))
    model = model_of(
        Instance(one, one, ~yes, yes, 0, 1, cells, cells[None, :1], False, Uncertainty(cells), 1)
    )
    crew = Crew(2, RunControl())
    Relaxation(model, cells, crew).relax(whole_branch(model), cells, 1, 0.0, 0.0)
    crew.close()
