"""What a figure of the report is made of."""

from collections.abc import Callable
from typing import Any, NamedTuple

HALF, FULL = (5.2, 3.4), (10.4, 5.2)  # inches: half and all of the page's width
STRIP = (10.4, 3.8)


class Chart(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., None]
    size: tuple[float, float] = HALF
    panels: bool = False  # whether `draw` takes the whole figure, not one pair of axes
    applies: Callable[[Any], bool] = lambda result: True
