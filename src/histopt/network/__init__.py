"""The multi-period location model: its data, its plans, their audit and the engines."""
