"""Parameters as the TOML file that the commands read."""

from ..model.catalogue import CATALOGUE
from ..model.parameters import Parameters


def parameters_toml(parameters: Parameters) -> str:
    """Each parameter with all its digits, under a comment that says what it means."""
    lines = []
    for name, value in parameters.items():
        entry = CATALOGUE[name]
        if isinstance(value, dict):
            text = "{" + ", ".join(f"{knot} = {level!r}" for knot, level in value.items()) + "}"
            lines.append(f"# {entry.meaning}, by {entry.clock}\n{name} = {text}\n")
        else:
            lines.append(f"# {entry.meaning}\n{name} = {int(value) if entry.whole else value!r}\n")
    return "\n".join(lines)
