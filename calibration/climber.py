"""One start of the search in waves: where it stands, and how it takes its next step."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from scipy.optimize import minimize

from .design import Box, axes_along_valleys
from .emulator import Emulator, Pool
from .problem import Array, Run

FULL_REACH = 1.5  # box radii
SLACK = 1.03  # a step may seem this much worse, through noise, and still be taken
# For a box of radius 1: how far each axis moves the residuals, and its greatest length.
AXIS_CHANGE, AXIS_LENGTH = 0.4, 2.2


class Proposal(NamedTuple):
    point: Array
    axes: Array  # of the next box


@dataclass(frozen=True)
class Climber:
    """It minimises the loss plus a weak pull toward its own anchor.

    A coordinate that the data determines ends up in the same place whatever the anchor; one that
    it does not stays near the anchor. So the spread of the climbers shows which is which.
    """

    box: Box
    residuals: Array  # of a run at the centre of the box, of this size and seed
    size: int
    seed: int
    anchor: Array
    width: Array
    pull: float  # the cost of a step of one width in every coordinate, as a share of the loss
    reach: float = FULL_REACH

    @property
    def loss(self) -> float:
        return float(self.residuals @ self.residuals)

    def run_at(self, point: Array) -> Run:
        return Run(point, self.size, self.seed)

    def emulator(self, pool: Pool) -> Emulator:
        return Emulator(pool, self.box, self.residuals)

    def propose(self, pool: Pool, radius: float) -> Proposal:
        """The best point within reach, as an emulator of the runs so far sees it."""
        emulator = self.emulator(pool)
        scale, whitener = self.loss or 1.0, emulator.whitener / self.reach

        def objective(point: Array) -> tuple[float, Array]:
            loss, loss_slope = emulator.loss(point)
            pull, pull_slope = self._pulled(point)
            step = whitener @ (point - self.box.centre)
            beyond = max(float(step @ step) - 1, 0.0)
            return (
                loss / scale + pull + beyond**2,
                loss_slope / scale + pull_slope + 4 * beyond * step @ whitener,
            )

        best = minimize(
            objective,
            self.box.centre,
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, 1)] * len(self.anchor),
            options={"maxiter": 150},
        ).x
        slopes = emulator.predict(best)[1]
        axes = axes_along_valleys(slopes, AXIS_CHANGE * radius, AXIS_LENGTH * radius)
        return Proposal(best, axes)

    def after(self, proposal: Proposal, residuals: Array) -> Self:
        """Take the step if the simulator bears it out; otherwise stay, and reach less far."""
        before = self.loss * (1 + self._pulled(self.box.centre)[0])
        now = residuals @ residuals + self.loss * self._pulled(proposal.point)[0]
        if now > SLACK * before:
            return replace(self, box=Box(self.box.centre, proposal.axes), reach=self.reach / 2)
        box, reach = Box(proposal.point, proposal.axes), min(1.5 * self.reach, FULL_REACH)
        return replace(self, box=box, residuals=residuals, reach=reach)

    def _pulled(self, point: Array) -> tuple[float, Array]:
        away = (point - self.anchor) / self.width
        strength = self.pull / len(point)
        return strength * float(away @ away), 2 * strength * away / self.width
