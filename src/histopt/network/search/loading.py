"""Compile the kernels, or load them from the cache, before any clock that matters starts."""

import threading
import time
from collections.abc import Callable

import numpy as np
from numba.core import event

from histopt.network.instance import Instance
from histopt.network.problem import Uncertainty
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.assignment.augmented_lagrangian import AugmentedLagrangian
from histopt.network.search.heuristics.swap_search import SwapSearch
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.model import model_of
from histopt.network.search.thread_pool import ThreadPool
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
    Relaxation(model, cell, ThreadPool(1, RunControl())).bounds_by_status(branch, cell)
    list(AugmentedLagrangian(model, cell, Annealer(model, one, random), random).attempt(cell))
    SwapSearch(model, cell, 1.0, random)
