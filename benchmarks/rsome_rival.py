"""The same robust models, written in RSOME."""

import numpy as np
import rsome
from rsome import ro
from scipy import sparse

from histopt.milp.model import Cones, Model


def counterpart(model, scale, options):
    """`scale` is sparse, with the objective as its last row. RSOME minimises, and drops the constant.

    All rows draw on one vector of deviations, which RSOME dualises for each. The rows of one length are
    stated as one array, which builds faster than single rows or one padded array.
    """
    rival = ro.Model()
    x = rival.dvar(len(model.cost), "".join(np.where(model.is_integer, "I", "C")))
    counts = np.diff(scale.indptr)
    z = rival.rvar(int(counts.max(initial=1)))
    use, size = (
        (rival.rvar((len(options["ranges"]), z.size)) for _ in "12") if "ranges" in options else (0, 0)
    )

    def set_of(count):
        v = z[:count]
        if "ranges" in options:
            u, s = use[:, :count], size[:, :count]
            budgets = s.sum(axis=1) <= np.array(options["budgets"], float)
            return [v == np.array(options["ranges"]) @ u, u <= s, -u <= s, s.sum(axis=0) <= 1, budgets]
        limits = [rsome.norm(v, np.inf) <= options.get("psi", 1)] if "box" in options["set"] else []
        limits += [rsome.norm(v, 2) <= options["omega"]] if "omega" in options else []
        return limits + ([rsome.norm(v, 1) <= options["gamma"]] if "gamma" in options else [])

    def deviation(rows):
        block, shape = scale[rows], (len(rows), counts[rows[0]])
        exposure = block.data.reshape(shape) * x.to_affine()[block.indices.reshape(shape)]
        return (exposure * z[: shape[1]]).sum(axis=1)

    cost = model.direction * model.cost @ x
    if counts[-1]:
        rival.minmax(cost + deviation(np.array([len(counts) - 1])).sum(), set_of(counts[-1]))
    else:
        rival.min(cost)
    matrix, is_equality = sparse.csr_matrix(model.matrix), model.row_lower == model.row_upper
    if is_equality.any():
        rival.st(matrix[is_equality] @ x == model.row_upper[is_equality])
    for sign, side, bound in ((1, model.row_upper, model.upper), (-1, model.row_lower, model.lower)):
        if len(bounded := np.flatnonzero(np.isfinite(bound))):
            rival.st(x[bounded] <= bound[bounded] if sign > 0 else x[bounded] >= bound[bounded])
        limited = np.isfinite(side) & ~is_equality
        if (plain := limited & (counts[:-1] == 0)).any():
            rival.st((sign * matrix[plain]) @ x <= sign * side[plain])
        uncertain = np.flatnonzero(limited & (counts[:-1] > 0))
        for count in np.unique(counts[uncertain]):
            rows = uncertain[counts[uncertain] == count]
            rival.st(((sign * matrix[rows]) @ x + deviation(rows) <= sign * side[rows]).forall(set_of(count)))
    return rival.do_math()


def _joint_set(rival, z, options):
    if "ranges" not in options:
        return [rsome.norm(z, np.inf) <= 1] + (
            [rsome.norm(z, 1) <= options["gamma"]] if "gamma" in options else []
        )
    use, size = (rival.rvar((len(options["ranges"]), z.size)) for _ in "12")
    budgets = size.sum(axis=1) <= np.array(options["budgets"], float)
    return [z == np.array(options["ranges"]) @ use, use <= size, -use <= size, size.sum(axis=0) <= 1, budgets]


def production(theta, delay, options):
    season = 1 + 0.5 * np.sin(np.pi * np.arange(24) / 12)
    rival = ro.Model()
    z, made = rival.rvar(24), rival.ldr((3, 24))
    within = _joint_set(rival, z, options)
    for t in range(delay, 24):
        made[:, t].adapt(z[: t + 1 - delay])
    rival.minmax((np.outer([1, 1.5, 2], season) * made).sum(), within)
    stock = 500 + np.tri(24) @ (made.sum(axis=0) - 1000 * season * (1 + theta * z))
    rival.st(made >= 0, made <= 567, made.sum(axis=1) <= 13600, stock >= 500, stock <= 2000)
    return rival.do_math()


def stores(arrays, options):
    """From the arrays that histopt gets. The first columns are the stock, one for each row."""
    matrix, cost = arrays["constraints"].A, np.array(arrays["c"])
    count, rival = len(matrix), ro.Model()
    z, stock, sent = rival.rvar(count), rival.dvar(count), rival.ldr(len(cost) - count)
    within = _joint_set(rival, z, options)
    sent.adapt(z)
    rival.minmax(cost[:count] @ stock + cost[count:] @ sent, within)
    rival.st(stock + matrix[:, count:] @ sent >= 10 + 10 * z, sent >= 0, stock >= 0, stock <= 20)
    return rival.do_math()


def as_model(program):
    """RSOME's counterpart, for the same solvers as ours."""
    runs = [np.asarray(run) for run in getattr(program, "qmat", [])]
    cones = Cones()
    if runs:
        heads, sizes = np.array([(run[0], len(run) - 1) for run in runs]).T
        cones = Cones(heads, np.concatenate([run[1:] for run in runs]), sizes, np.ones(len(runs)))
    return Model(
        cost=np.asarray(program.obj, float).ravel(),
        matrix=sparse.csr_array(program.linear),
        row_lower=np.where(program.sense == 1, program.const, -np.inf),
        row_upper=program.const,
        lower=program.lb,
        upper=program.ub,
        is_integer=program.vtype != "C",
        cones=cones,
    )
