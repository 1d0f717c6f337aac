"""The passages that the docstrings of the functions which read a result share."""

PASSAGES = {
    "result": """
        result : xarray.Dataset
            The result of a solver, in reduced units. It may have been saved and loaded, and times,
            species or positions may have been selected from it.
    """,
    "y": """
        y : float, list of float or "all", optional
            Between walls, the distance from the middle of a `Channel`, in √(T(0)/m)/ν₀(0), or the
            height above the floor of a `Bed`, in T(0)/mg. By default every `y` of the result is
            taken. "all" takes all particles together, or in a mixture all those of each species.
            A homogeneous gas takes no `y`.
    """,
    "particles": """
        particles : Particles, array_like, path-like or list, optional
            Velocities from your own simulation or experiment, in any form that `Particles` takes,
            or a list with a sample for each species. They are reduced with their own mean velocity
            and temperature. Only a homogeneous gas takes them.
    """,
    "unreadable": """
        InputError
            If an argument is invalid, or if the result is in SI units, holds no f, or has lost
            velocities or other variables that are needed to read f.
    """,
    "doubtful_values": """
        AccuracyWarning
            If a value may be over 5% off, or between walls over 10%. Also if `y` lies above the
            `trusted_height` of a bed, or the `species_trusted_height` of a species.
    """,
    "velocities": """
        In a homogeneous gas, velocities are peculiar ones, V = v − u, in units of √(T/m) at that
        instant, and f integrates to 1. In a mixture, u, T and m are each species' own.

        Between walls, velocities are those of the laboratory, in units of √(T(0)/m) with the mass
        of the last species. There f integrates to the local `density`, or `species_density`, and
        with ``y="all"`` to 1.
    """,
    "sheared_state": """
        >>> import kinetic as kn
        >>> state = kn.steady(kn.BGK(alpha=0.8, dim=2), kn.Shear())
    """,
}
