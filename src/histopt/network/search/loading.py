"""Compile the kernels, or load them from the cache, before any clock that matters starts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numba.core import event

from histopt.network.inbound.supply import Supply
from histopt.network.instance import Instance
from histopt.network.problem import Uncertainty
from histopt.network.search.assignment.annealing import Annealer
from histopt.network.search.assignment.augmented_lagrangian import AugmentedLagrangian
from histopt.network.search.assignment.side_period import SideAnnealer
from histopt.network.search.heuristics.swap_search import SwapSearch
from histopt.network.search.lagrangian.relaxation import Relaxation, whole_branch
from histopt.network.search.lagrangian.starts import DualStart, with_side_rows
from histopt.network.search.model import model_of
from histopt.network.search.thread_pool import ThreadPool
from histopt.runtime.control import RunControl

_loaded: set[Callable[[], None]] = set()


class _CompileListener(event.Listener):
    def __init__(self, on_compile: Callable[[], None] | None) -> None:
        self._on_compile = on_compile

    def on_start(self, event: object) -> None:
        tell, self._on_compile = self._on_compile, None
        if tell:
            tell()

    def on_end(self, event: object) -> None:
        pass


def load_engine(on_compile: Callable[[], None] | None = None, sides: bool = False) -> None:
    """`on_compile` is called once, if the cache does not have the kernels. Side constraints need more."""
    listener = _CompileListener(on_compile)
    for call_kernels in [_call_plain_kernels, _call_side_kernels][: 1 + sides]:
        if call_kernels not in _loaded:
            with event.install_listener("numba:compile", listener):
                call_kernels()
            _loaded.add(call_kernels)


def _smallest_instance() -> Instance:
    one, yes, cell = np.ones(1), np.ones(1, np.bool_), np.ones((1, 1))
    return Instance(one, one, ~yes, yes, 0, 1, cell, cell[None], False, Uncertainty(cell), 1)


def _call_side_kernels() -> None:
    cell = np.ones((1, 1))
    model = model_of(replace(_smallest_instance(), supply=Supply(cell[None], cell, cell[None])))
    start = with_side_rows(DualStart(cell, cell), model)
    Relaxation(model, start.step_size, ThreadPool(1, RunControl())).bounds_by_status(
        whole_branch(model), start.multipliers
    )
    annealer = SideAnnealer(model, start.multipliers, np.ones(1), np.random.default_rng(0))
    annealer.repair(annealer.site_of)


def _call_plain_kernels() -> None:
    model, one, cell = model_of(_smallest_instance()), np.ones(1), np.ones((1, 1))
    branch, random = whole_branch(model), np.random.default_rng(0)
    Relaxation(model, cell, ThreadPool(1, RunControl())).bounds_by_status(branch, cell)
    list(AugmentedLagrangian(model, cell, Annealer(model, one, random), random).attempt(cell))
    SwapSearch(model, cell, 1.0, random)
