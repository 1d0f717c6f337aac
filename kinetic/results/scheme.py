"""The interface that the three discretisations share."""

from abc import ABC, abstractmethod
from typing import Generic

from kinetic.results.run import ResolutionT, Run, SolutionT


class Scheme(ABC, Generic[ResolutionT, SolutionT]):
    """One problem on one discretisation: the velocity grid, the radial mesh, or the mesh between walls.

    A solver builds the scheme that suits its request, and calls `run`. A `Refinement` calls `solve`
    at one resolution after another. Each discretisation has types of its own for its numerical
    settings and for its solution, and only the discretisation reads them.
    """

    @abstractmethod
    def run(self) -> Run[ResolutionT, SolutionT]:
        """The run at the resolution that the problem needs, with error bars if there is a tolerance."""

    @abstractmethod
    def solve(
        self, resolution: ResolutionT, near: Run[ResolutionT, SolutionT]
    ) -> Run[ResolutionT, SolutionT]:
        """The run at exactly this resolution. It may start from the solution of the run `near`."""
