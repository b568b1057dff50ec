"""Files and bundled data in, validated tables out. Every reader lives here."""

from .bundled import (
    Country,
    Published,
    bundled_mortality,
    bundled_rates,
    find_country,
    list_countries,
    published,
    un_projection,
)
from .covariates import read_education, read_mortality, read_work
from .errors import InputError, suggest
from .fertility import read_rates, read_schedules
from .fertility.projections import read_tfr
from .micro import Histories, Roster, read_micro
from .options import ReadOptions
from .profiles import Estimate, Profile, country_profile
from .tables import (
    Education,
    Mortality,
    Orders,
    Projection,
    Rates,
    Schedule,
    Schedules,
    Targets,
    Work,
)
from .tabular.choices import Choice, Choices
from .targets import read_orders, read_targets

__all__ = [
    "Choice",
    "Choices",
    "Country",
    "Education",
    "Estimate",
    "Histories",
    "InputError",
    "Mortality",
    "Orders",
    "Profile",
    "Projection",
    "Published",
    "Rates",
    "ReadOptions",
    "Roster",
    "Schedule",
    "Schedules",
    "Targets",
    "Work",
    "bundled_mortality",
    "bundled_rates",
    "country_profile",
    "find_country",
    "list_countries",
    "published",
    "read_education",
    "read_micro",
    "read_mortality",
    "read_orders",
    "read_rates",
    "read_schedules",
    "read_targets",
    "read_tfr",
    "read_work",
    "suggest",
    "un_projection",
]
