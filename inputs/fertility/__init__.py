"""Fertility rates by age, in every layout that is read."""

from .reading import ALL, Schedule, Schedules, country_list, read_schedules

__all__ = ["ALL", "Schedule", "Schedules", "country_list", "read_schedules"]
