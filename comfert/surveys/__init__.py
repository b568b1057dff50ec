"""Censuses and surveys: their women, and what they measure, with its sampling covariance."""
