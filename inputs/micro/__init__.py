"""Census and survey files in, rosters and birth histories out."""

from .reading import read_micro
from .tables import Histories, Roster

__all__ = ["Histories", "Roster", "read_micro"]
