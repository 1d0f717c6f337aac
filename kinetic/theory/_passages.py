"""The passages that the docstrings of several closed forms share."""

PASSAGES = {
    "alpha": """
        alpha : float or array_like
            The coefficient of restitution α, from 0 to 1.
    """,
    "dim": """
        dim : {3, 2}, default 3
            The dimension d: 3 for spheres and 2 for disks.
    """,
    "raises": """
        Raises
        ------
        InputError
            If an argument is out of range, or if the arguments do not broadcast against each other.
    """,
    # Transport coefficients.
    "model": """
        model : {"ihs", "ehs", "bgk", "es", "bds", "imm", "emm"}
            The name of the model, in upper or lower case.
    """,
    "model_beta": """
        beta : float or array_like or str, optional
            The factor β of the collision rate: a positive number, or "diffusion", "viscosity" or
            "conductivity" for the value that `kinetic.theory.beta` gives. The default is
            "diffusion", or "viscosity" for BDS. IHS and IMM take none.
    """,
    "model_prandtl": """
        prandtl : float or array_like, optional
            The Prandtl number Pr of ES, by default and at least (d − 1)/d. BGK takes only 1, and
            the other models none.
    """,
    "optional_packing": """
        packing_fraction : float or array_like, default 0
            The packing fraction φ. Only IHS and EHS take one above 0. With the default `chi` it
            may be up to 0.5, or 0.7 for disks.
    """,
    "packing": """
        packing_fraction : float or array_like
            The packing fraction φ. With the default `chi` it lies from 0 to 0.5, or to 0.7 for
            disks.
    """,
    "chi": """
        chi : str or callable or float or array_like, optional
            The contact factor χ: a name that `contact_factor` knows, with its default packing
            limit, a function of one packing fraction, or a positive number. The default is the
            formula of Carnahan and Starling, or that of Henderson for disks.
    """,
    "dense_model": """
        model : {"ihs", "ehs"}
            The name of the model, in upper or lower case. The other models are taken only at
            φ = 0.
    """,
    "dense_beta": """
        beta : float or array_like or str, optional
            The factor β of the collision rate of EHS: a positive number, or "diffusion" (the
            default), "viscosity" or "conductivity". IHS takes none.
    """,
    "transport_raises": """
        Raises
        ------
        InputError
            If an argument is out of range or does not apply to the model, or if the arguments do
            not broadcast against each other.
    """,
    "sonine": """
        A star marks a rate in units of ν₀. The cooling rate ζ* and the kurtosis a₂ are those of
        `cooling_rate` and `a2`. The result is the first Sonine approximation for IHS and EHS. It is
        exact for BGK, ES, IMM and EMM, and for BDS it is exact but for its a₂ and ζ*.

        With a `packing_fraction`, IHS has the first Sonine formula of Garzó and Dufty, Phys. Rev. E
        59, 5895 (1999), and EHS that of elastic spheres with β and the drag. These include the
        collisional transfer. The ν₀ of the unit is that of Eq. (2.14), without χ.
    """,
    # Uniform shear flow.
    "shear_beta": """
        beta : float or array_like or str, default "diffusion"
            The factor β of the collision rate: a positive number, or "diffusion", "viscosity" or
            "conductivity" for Eq. (3.31), (3.20) or (3.21). For a Maxwell model, pass the number
            that `kinetic.theory.beta` gives with ``model="emm"``.
    """,
    "shear_prandtl": """
        prandtl : float or array_like, default 1
            The Prandtl number Pr of the ES model, at least (d − 1)/d. With 1 the model is BGK.
    """,
    "shear_exact": """
        The flow is u = a y x̂, and ζ₀* = (d + 2)(1 − α²)/4d. The result is exact for BGK, ES and
        EMM, and for IMM with β = (1 + α)²/4.
    """,
    "powers": """
        powers : sequence of int
            The powers of V_x, V_y and, for spheres, V_z. None is negative, and their sum is at
            most 100.
    """,
    # Suspensions.
    "steady_temperature": """
        temperature : float or array_like
            The steady temperature T of the grains, above 0.
    """,
    "fluid": """
        friction : float or array_like
            The friction γ of the fluid, 0 or greater, in units of ν₀ at T = 1.
        bath_temperature : float or array_like, default 1
            The temperature T_b of the fluid, 0 or greater.
    """,
    "below_rest": """
        Warns
        -----
        AccuracyWarning
            If a temperature is below that of the suspension at rest. The result is NaN there.
    """,
    "suspension": """
        This result is not in the paper. It solves Eq. (4.22) with the term −2γ(P_ij − nT_b δ_ij)
        of the fluid, and is exact for BGK, ES and EMM, and for IMM with β = (1 + α)²/4. The units
        are those at T = 1, so ν₀ = √T and ζ₀ = √T (d + 2)(1 − α²)/4d.
    """,
    "resting_bath": """
        bath_temperature : float or array_like, optional
            The temperature T_b of a suspension's fluid, above 0. The default is 1.
    """,
    # Mixtures and tracers.
    "pair_alpha": """
        alpha : float or array_like
            The coefficients of restitution α_ij, from 0 to 1. A number serves all pairs, and a list
            of such numbers is broadcast over. With two or more axes, the last two hold the
            symmetric matrix α_ij; in xarray they are named ``species`` and ``partner``.
    """,
    "species": """
        masses, diameters : array_like
            The mass and the diameter of each species, along the last axis, which in xarray is named
            ``species``. They are positive, and only their ratios matter.
        fractions : array_like
            The mole fraction of each species. They add up to 1, and a fraction of 0 is a tracer.
    """,
    "temperatures": """
        temperatures : array_like
            The temperature of each species. They are positive, and only their ratios matter.
    """,
    "pair_chi": """
        chi : float or array_like, default 1
            The contact factor of a dense mixture, which multiplies ν_ij: a positive number, or the
            symmetric matrix χ_ij in the form of `alpha`.
    """,
    "pair_axes": """
        The last two axes are i and j; in xarray they are named ``species`` and ``partner``.
    """,
    "gaussian_mixture": """
        Each species is taken to be Maxwellian, Eq. (A18). The unit of rates, ν₀, is Eq. (2.14) with
        the mass and the diameter of the last species and with the total n and T.
    """,
    "tracer_alpha": """
        alpha : float or array_like
            The coefficient of restitution α between the tracer and the gas, from 0 to 1.
    """,
    "mass_ratio": """
        mass_ratio : float or array_like
            The mass of the tracer over that of a particle of the gas, m₁/m₂, above 0.
    """,
    "size_ratio": """
        size_ratio : float or array_like, default 1
            The diameter of the tracer over that of a particle of the gas, σ₁/σ₂, above 0.
    """,
}
