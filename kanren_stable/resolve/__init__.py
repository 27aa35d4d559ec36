"""Stage 1: resolve calls top-down, into answers and the rule instances behind them."""
