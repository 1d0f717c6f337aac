"""A bed on the command line. Its floor carries its weight, 2√π for a layer of disks."""

import math

BED = "--model bgk --dim 2 --alpha 0.9 --flow bed --layers 1 --floor sawtooth --accuracy quick"


def test_a_bed_is_printed_from_its_floor_to_its_trusted_height(kinetic):
    run = kinetic(f"steady {BED} --wall-restitution 0.9")
    assert run.status == 0 and not run.err
    assert run.shows("wall_pressure_lower", 2 * math.sqrt(math.pi), 2)
    assert "wall_restitution=0.9" in run.out and "keep their bounds" in run.out
    assert not any(word in run.out for word in ("upper", "unresolved", "not converged"))


def test_each_restitution_of_a_floor_is_a_point_of_a_sweep(kinetic):
    run = kinetic(f"sweep {BED} --wall-restitution 0.8 0.9 2")
    assert run.status == 2 and "between 0 and 1 (elastic), not 2" in run.err


def test_each_species_of_an_elastic_bed_has_its_barometric_height(kinetic):
    gas = "--model bgk --dim 2 --alpha 1 --mass-ratio 4 --size-ratio 2 --mole-fraction 0.2"
    run = kinetic(f"steady {gas} --flow bed --layers 0.5 --floor thermal --accuracy quick")
    assert run.status == 0 and not run.err
    assert run.shows("species_centre_of_mass_1", 0.25, 2)
    assert run.shows("species_mean_temperature_2", 1, 2)
    assert "diameters=2 1" in run.out and "species_density_2" in run.out
    assert not any(word in run.out for word in ("unresolved", "not converged"))
