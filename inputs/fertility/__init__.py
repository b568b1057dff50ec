"""Fertility rates by age, in every layout that is read."""

from .kinds import ALL
from .reading import country_list, read_schedules
from .schedule import Schedule, Schedules

__all__ = ["ALL", "Schedule", "Schedules", "country_list", "read_schedules"]
