"""The passages that the docstrings of the figures share."""

from kinetic.analysis import passages

PASSAGES = passages.PASSAGES | {
    "ax": """
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
    """,
    "time": """
        time : float, optional
            One of the times of a result of `evolve`, in 1/ν₀(0). By default it is the last.
    """,
    "species": """
        species : int, optional
            One species of a mixture, counted from 1. By default all are drawn.
    """,
    "label": """
        label : str, default ""
            Words that go before the name of each curve in the legend.
    """,
    "theory": """
        theory : bool, default True
            Whether to draw the closed forms that `kinetic.compare` lists, where there are any.
    """,
    "axes": """
        matplotlib.axes.Axes
            The axes that were drawn on.
    """,
    "no_distribution": """
        InputError
            If the result holds no f, holds several runs or is in SI units, or if it lacks what an
            argument asks for.
    """,
    "doubtful_sample": """
        AccuracyWarning
            If the sample of `particles` is doubtful: see `kinetic.Particles`.
    """,
    "above_trusted_height": """
        AccuracyWarning
            If `y` lies above the `trusted_height` of a bed, or the `species_trusted_height` of a
            species.
    """,
    "drawn_range": """
        The distribution ends at `trusted_speed`, or sooner where f sinks into its noise. What may
        be over 5% off is faint or hatched, with a note, and a panel with nothing left says so.
    """,
    "markers_and_lines": """
        Markers are computed values. They are open where the value is not converged, and have
        error bars if the run had a `tolerance`. A solid line is exact theory, a dashed one is
        approximate theory, and a dotted one only joins the markers.

        Each component and species has a curve. Select from the result to draw fewer, as in
        ``result.sel(i="x", j="y")`` for one component of a tensor.
    """,
}
