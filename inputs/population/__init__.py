"""What a population projection takes: a population, death rates and net migrants."""

from .readers import KINDS, read_inputs

__all__ = ["KINDS", "read_inputs"]
