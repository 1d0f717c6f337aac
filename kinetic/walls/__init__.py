"""The parts of the solver between walls: meshes, streaming, collisions and their iteration."""
