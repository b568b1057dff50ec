"""Counterfactual scenarios, forecasts and the decomposition of fertility change."""
