"""Censuses and surveys: their women, and what they measure, with its sampling covariance."""

DOUBT = "Check the data. "  # how every warning about them begins, in the notes too
