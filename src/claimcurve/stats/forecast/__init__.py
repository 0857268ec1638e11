"""Claims to come, the reserve and the backtest."""
