"""An approximate inverse of the linearised equation: (shift + collision frequency − flow)⁻¹."""

from dataclasses import replace

import numpy as np

from kinetic.equation import Equation, Evaluation
from kinetic.velocity.grid import Array
from kinetic.velocity.upwind import Upwind


class Preconditioner:
    """Turns a rate of change of f into a correction to f that keeps its invariants."""

    def __init__(self, equation: Equation, near: Evaluation, shift: float = 0.0) -> None:
        self._equation = equation
        # The gain term returns part of what a collision removes, so smooth modes decay more slowly
        # than the loss term says. Where it is costly, also invert the flow more exactly.
        costly = equation.model.traits.collides and not equation.symmetry.isotropic
        if costly:
            like = equation.term.likeness(near.state)
            loss = 0.7 * equation.storage.crop(like.frequency)
            motions = [
                replace(motion, drag=motion.drag + drag, diffusion=motion.diffusion + diffusion)
                for motion, drag, diffusion in zip(
                    near.motions, like.drag, like.diffusion, strict=True
                )
            ]
        else:
            loss, motions = equation.loss(near.state), near.motions
        self._corrections = 2 if costly else 0
        self._species = [
            (Upwind(equation.grid, motion, frequency), motion, frequency)
            for motion, frequency in zip(motions, loss + shift, strict=True)
        ]
        self.weights = np.sqrt(equation.storage.volumes) * equation.tail_weight
        """For least-squares problems over stored values."""

    def __call__(self, rows: Array, conserve: bool = True) -> Array:
        equation = self._equation
        sources = equation.storage.spread(rows)
        steps = np.empty_like(sources)
        for x, source, (invert, motion, frequency) in zip(
            steps, sources, self._species, strict=True
        ):
            x[...] = invert(source)
            for _ in range(self._corrections):
                x += invert(source - frequency * x + equation.advection(x, motion))
        steps = equation.storage.gather(steps)
        if conserve:
            equation.conservation.project(steps)
        return steps
