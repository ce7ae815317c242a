"""Why a problem has no plan, in the planner's words, and the smallest change that would help."""

from histopt.network.diagnose.obstacles import find_obstacle
from histopt.network.diagnose.remedies import explain_infeasible

__all__ = ["explain_infeasible", "find_obstacle"]
