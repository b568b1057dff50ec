"""The error that bad input raises, and the phrases that its messages share."""

import difflib
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self

# The flags that are not their keyword with dashes.
_FLAGS = {"population": "country", "folder": "out", "weights": "weight", "ranges": "range"}
# A phrase with two spellings is held between Unicode's marks for an annotation inside text.
_SPELLINGS = re.compile("\ufff9(.*?)\ufffa(.*?)\ufffb", re.DOTALL)
_SENTENCE = re.compile("(?:\ufff9.*?\ufffb|[^\ufff9])+?(?:\\. |$)", re.DOTALL)


def spelled(python: str, shell: str) -> str:
    """A phrase for an InputError that reads one way in Python and another on the command line."""
    return f"\ufff9{python}\ufffa{shell}\ufffb"


def option(keyword: str, value: object = None) -> str:
    """An option for an InputError to name: `to_age=45` in Python, and `--to-age 45` in a shell."""
    flag = "--" + _FLAGS.get(keyword, keyword).replace("_", "-")
    if value is None:
        return spelled(f"{keyword}=", flag)
    text = f'"{value}"' if isinstance(value, str) else value
    return spelled(
        f"{keyword}={text}", flag if value is True else f"{flag} {shlex.quote(str(value))}"
    )


def command(name: str, function: str | None = None) -> str:
    """A command for an InputError to name, or in Python the function behind it."""
    return spelled(f"`comfert.{function or name}()`", f"`comfert {name}`")


class InputError(ValueError):
    """Bad input: a ValueError whose text is its cause, and then its remedy.

    Args:
        cause: the file, the place and what is wrong.
        remedy: what to do about it.

    Examples:
        >>> try:
        ...     comfert.simulate("Spain", women=0)
        ... except comfert.InputError as error:
        ...     print(error.cause)
        women cannot be 0.
    """

    def __init__(self, cause: object = "", remedy: str = "") -> None:
        self._cause, self._remedy = str(cause), remedy
        super().__init__(_SPELLINGS.sub(r"\1", self.phrase))

    @property
    def cause(self) -> str:
        """The file, the place and what is wrong."""
        return _SPELLINGS.sub(r"\1", self._cause)

    @property
    def remedy(self) -> str:
        """What to do about it, or nothing."""
        return _SPELLINGS.sub(r"\1", self._remedy)

    # The rest is for Comfert's own use. The text names Python's keywords; to pass an error on with
    # more context, use these methods, which keep both spellings.

    @property
    def phrase(self) -> str:
        """Cause and remedy in both spellings, to quote in another InputError."""
        return " ".join(filter(None, [self._cause, self._remedy]))

    def for_command_line(self) -> str:
        """The text with flags. Stored notes and tables use it, so they are the same from either."""
        return _SPELLINGS.sub(r"\2", self.phrase)

    def after(self, context: str) -> Self:
        """The same error, with words such as a file's name before its cause."""
        return type(self)(context + self._cause, self._remedy)

    def with_remedy(self, remedy: str) -> Self:
        return type(self)(self._cause, remedy)

    def with_addition(self, words: str) -> Self:
        """The same error, with more words after its remedy."""
        return type(self)(self._cause, self._remedy + words)

    def with_keyword(self, usual: str, own: str) -> Self:
        """The same error from a function that has its `own` keyword for the `usual` option."""

        def renamed(found: re.Match[str]) -> str:
            keyword, equals, value = found[1].partition("=")
            return spelled(own + equals + value, found[2]) if keyword == usual else found[0]

        return type(self)(*(_SPELLINGS.sub(renamed, part) for part in (self._cause, self._remedy)))

    @classmethod
    def of_all(cls, errors: "list[InputError]") -> Self:
        """Several errors as one, which gives each distinct remedy once."""
        remedies = dict.fromkeys(error._remedy for error in errors if error._remedy)
        return cls(" ".join(error._cause for error in errors), " ".join(remedies))


@contextmanager
def without_options(*keywords: str) -> Iterator[None]:
    """Where these options, or any, do not reach, an error drops the sentences that advise them."""
    try:
        yield
    except InputError as error:
        named = re.compile(f"\ufff9({'|'.join(keywords) or '[a-z_]+'})=")
        kept = [part for part in _SENTENCE.findall(error._remedy) if not named.search(part)]
        remedy = "".join(kept).strip() or "Correct the table, or keep only the part that you need."
        raise (error.with_remedy(remedy) if named.search(error._remedy) else error) from None


class PopulationChoiceError(InputError):
    """The user has to say which population of a file is meant."""


class UnknownPopulationError(PopulationChoiceError):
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
