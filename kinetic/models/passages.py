"""The passages that the docstrings of several models share."""

PASSAGES = {
    "alpha": """
        alpha : float
            The coefficient of restitution α, from 0 to 1. At 1 the gas is elastic.
    """,
    "mimicked_alpha": """
        alpha : float
            The coefficient of restitution α of the inelastic gas that the model mimics, from 0 to
            1. It sets the drag, and a β that is given by name.
    """,
    "mimicked_alphas": """
        alpha : float or array_like
            The coefficient of restitution α of the inelastic gas that the model mimics, from 0 to
            1. It sets the drag, and a β that is given by name. A mixture takes one number for all
            pairs, or the symmetric matrix α_ij.
    """,
    "dim": """
        dim : {3, 2}, default 3
            The dimension d: 3 for spheres and 2 for disks.
    """,
    "beta": """
        beta : float or {"diffusion", "viscosity", "conductivity"}, default "diffusion"
            The factor β of the collision rate: a positive number, or the transport coefficient of
            inelastic hard spheres that it is to match, by Eq. (3.31), (3.20) or (3.21).
            `kinetic.theory.beta` has the formulas.
    """,
    "species": """
        masses, diameters : sequence of float, optional
            The mass and the diameter of each species of a mixture. They are positive, and only
            their ratios matter: the last species sets the units. A list that is left out has equal
            values, and without any list the gas has one species.
        fractions : sequence of float, optional
            The mole fraction of each species. They add up to 1, and are equal by default. A
            species with the fraction 0 is a tracer.
    """,
    "dense": """
        packing_fraction : float, default 0
            The packing fraction φ of a dense gas. With the default `chi` it may be up to 0.5, or
            0.7 for disks, where the fluid freezes. With another it must lie below the pole of χ and
            below close packing.
        chi : str or callable or float, optional
            The contact factor χ, by which the density raises the rate of collisions: a name that
            `kinetic.theory.contact_factor` knows, a function of one packing fraction, or a positive
            number. The default is "carnahan-starling", or "henderson" for disks.
        packing_limit : float, optional
            The pole of a `chi` that is "torquato", "lun-savage" or "sinclair-jackson". The default
            is 0.64, or 0.82 for disks.
    """,
    "drag": """
        drag : {"local", "nonlocal"}, default "local"
            The ζ₀ in the drag of a dense gas: χ times Eq. (2.13), or Eq. (B10), which counts the
            difference of the flow velocity between two spheres that touch. They differ only under
            shear.
    """,
    "attributes": """
        Attributes
        ----------
        name : str
            The name of the model in files, in tables and on the command line.
        parameters : dict
            The arguments that rebuild this model.
        composition : Composition
            The species, as the arrays ``masses``, ``diameters`` and ``fractions`` in the units of
            the last one, with the matrix ``alpha`` and the value ``chi`` of the contact factor.
        rate_factors : ndarray
            The matrix β_ij, which is 1 by 1 for a single gas. A model with drag multiplies the rate
            of its elastic collisions by it. For the others it is the factor that would mimic them.
        traits : kinetic.modelling.Traits
            What kind of grid and of diagnostics the model needs.
        knowledge : kinetic.modelling.Knowledge
            What is known of the model in closed form, for `kinetic.compare`.
        prerequisite : tuple or None
            A model and a flow whose steady distribution this model needs, if there is one.
    """,
    "raises": """
        Raises
        ------
        InputError
            If a parameter is out of range, or does not go with the others.
    """,
    "zeta": """
        Here V = v − u is the peculiar velocity and ν₀ the collision frequency (2.14). The drag
        cools at the rate ζ₀ = ν₀ (d + 2)(1 − α²)/4d of Maxwellian inelastic spheres, Eq. (2.13).
    """,
    "discretisation": """
        Parameters
        ----------
        discretisation : Discretisation
            What the solver has chosen. Its ``grid`` is the `kinetic.Grid`, and its ``reference``
            holds the steady distribution of the model's ``prerequisite`` on that grid, or is None.
    """,
    "state": """
        state : State
            The distributions of all species.
    """,
}
