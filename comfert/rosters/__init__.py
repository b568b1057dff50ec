"""Simulated censuses: household rosters from a Comfert run, with the truth behind them."""
