"""Protection that is measured: scoring, calibration, frontier and backtest."""
