"""What the docstrings of the solvers share: their options, and the variables of their results."""

from kinetic.parameters import OPTIONS

OPTION_ENTRIES = {
    "accuracy": """
        accuracy : {"quick", "standard", "fine"}, default "standard"
            The level that chooses all numerical settings. A run that leaves them to it either
            meets the bounds of that level, which the page "Accuracy" lists, or warns.
    """,
    "tolerance": """
        tolerance : float, optional
            Refine until the estimated errors are this small, and report them as ``<name>_error``.
            It is absolute, but relative for temperatures and for rates below 1. Between walls it
            is relative for n, T and the values at the walls. This takes at least four runs.
    """,
    "tails": """
        tails : float, optional
            Make f right in the relative sense down to this share of its peak, such as 1e-12. It
            applies to homogeneous states.
    """,
    "temperature": """
        temperature : float, optional
            Find the rate of a `Shear`, a `WhiteNoise` or a `Suspension` that holds the gas at this
            temperature, whether that state is stable or not. The flow then has no rate of its own.
    """,
    "grid": """
        grid : Grid, optional
            The velocity grid, in place of `points`, `extent` and `stretch`.
    """,
    "points": """
        points : int, optional
            The nodes along each axis of velocity, at least 8. By default `accuracy` chooses this
            and the other numerical settings, and adapts them to the solution.
    """,
    "extent": """
        extent : float, optional
            Half the width of the box of velocities, in each species' thermal speed √(T/m).
    """,
    "stretch": """
        stretch : float, optional
            How much wider the cells become towards the edge, from 0 (uniform) to 10. Only
            homogeneous relaxation models can stretch their grid.
    """,
    "directions": """
        directions : int or pair of int, optional
            The contact directions of a collision integral on the half sphere, as a total or as
            (azimuths, elevations).
    """,
    "stencil": """
        stencil : int, optional
            The points of the interpolation, an even number from 4 to 24. Derivatives in velocity
            use up to 10 of them. A homogeneous state takes 12, or 8 for a relaxation model.
    """,
    "residual": """
        residual : float, optional
            The size of the correction at which the iteration stops.
    """,
    "max_iterations": """
        max_iterations : int, optional
            The iterations after which the solve fails. On a homogeneous grid the default is 400.
            Between walls it is 300, and limits each of the several stages of a solve.
    """,
    "step_tolerance": """
        step_tolerance : float, optional
            The local error allowed in a time step. At standard accuracy it is 3e-5, or 9e-5 for a
            mixture or a dense gas.
    """,
    "threads": """
        threads : int, default 1
            The threads that share a collision integral. Results do not depend on their number, and
            a model without such an integral ignores it.
    """,
    "backend": """
        backend : {"compiled", "fftw"}, optional
            Whether the collision integral turns f by compiled stencils, which is the default, or
            by Fourier transforms. The two agree to rounding, and both use the stencils wherever
            single precision suffices.
    """,
    "memory_limit": """
        memory_limit : float, default 4
            In GB. A run that is estimated to need more is refused before it starts.
    """,
}
"""The description of each field of `Options`, and of `grid`."""

_SHARED = {
    "gas": """
        gas : Model
            How the particles collide: `IHS`, `EHS`, `BGK`, `ES`, `BDS`, `IMM`, `EMM`, `Brownian`,
            or a model of your own.
    """,
    "progress": """
        progress : bool, optional
            Whether to show a bar on standard error. By default it appears after two seconds.
    """,
    "options": """
        **options
            The settings under Other Parameters. One that does not apply to the model or the flow
            is refused.
    """,
    "homogeneous_variables": """
        f : (vx, vy, vz)
            The distribution of the peculiar velocity, in √(T/m). It integrates to 1 with the
            weights ``dvx``, ``dvy`` and ``dvz``. Disks have no ``vz``. `evaluate` gives f between
            the nodes.
        pressure : (i, j)
            The kinetic pressure tensor over nT. The labels are "x", "y" and "z".
        collisional_pressure : (i, j)
            The collisional pressure tensor of a dense gas, over nT.
        heat_flux : (i)
            The kinetic heat flux over nT√(T/m).
        moment_ratio : (degree)
            ⟨V²⟩, ⟨V⁴⟩ and ⟨V⁶⟩, each over its Maxwellian value: M₂, M₄ and M₆.
        a2, a3
            The Sonine coefficients M₄ − 1 and 3M₄ − M₆ − 2.
        shear_rate, cooling_rate
            The shear rate a and the cooling rate ζ, over ν₀(T).
        viscosity
            Under shear, −P_xy/a in nT/ν₀(T): Eq. (4.30).
        heating_rate
            Under white noise, its dT/dt over Tν₀(T).
        species_temperature, species_pressure : (species, ...)
            In a mixture, each species' temperature over T, and its pressure tensor over its own
            nT. ``f``, ``moment_ratio``, ``a2`` and ``a3`` then have the dimension ``species`` too.
        species_velocity, thermal_speed : (species, ...)
            The origin and the unit of each species' velocities, in √(T/m).
    """,
    "diagnostics": """
        The result also has the diagnostics that the page "Accuracy" explains, and with a
        `tolerance` an error bar ``<name>_error`` for each quantity. Its attributes record the
        problem, the numerical settings and the ``kinetic_version``.
    """,
    "accuracy_warning": """
        AccuracyWarning
            If the result may miss the accuracy that was asked for, or needs care for another
            reason. The text names the cure, and is kept in the attribute ``warnings``.
    """,
}


def passages_of(solver: str) -> dict[str, str]:
    """The passages for the docstring of a solver, with the options that it takes."""
    taken = [
        entry.strip("\n").rstrip()
        for name, entry in OPTION_ENTRIES.items()
        if name == "grid" or solver in OPTIONS[name].solvers
    ]
    return _SHARED | {"other_parameters": "\n".join(taken)}
