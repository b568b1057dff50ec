"""The birth-interval model as users call it. The work is done in the package `duration`."""
