"""Files and bundled data in, validated tables out. Every reader lives here."""

from .bundled import Published, bundled_mortality, bundled_rates, published
from .countries import Country, find_country, list_countries
from .errors import InputError, suggest
from .tables import Education, Mortality, Rates, Targets, Work

__all__ = [
    "Country",
    "Education",
    "InputError",
    "Mortality",
    "Published",
    "Rates",
    "Targets",
    "Work",
    "bundled_mortality",
    "bundled_rates",
    "find_country",
    "list_countries",
    "published",
    "suggest",
]
