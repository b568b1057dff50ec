"""The error that bad input raises, and the phrases that its messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class UnknownPopulationError(InputError):
    """The population that was named is not among those of a file, or of the bundled data."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or "" where none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.7)
    return f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""


def listing(items: Iterable[object], most: int = 12) -> str:
    """The items as prose, such as "a, b and c", cut short after `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def from_to(first: int, last: int) -> str:
    """Years or ages as "1970-1974", or as "1970" where the two are one."""
    return str(first) if first == last else f"{first}-{last}"
