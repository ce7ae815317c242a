"""Exact recourse for two stages: the best response to each outcome, and the first stage that suits it."""
