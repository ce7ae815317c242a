"""What `evaluate`, `histogram`, `frontier` and `backtest` work out."""
