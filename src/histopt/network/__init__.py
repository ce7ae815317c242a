"""The multi-period location model: its data, its plans, their audit and the engines."""

from typing import Literal

Engine = Literal["auto", "search", "milp"]
