"""What steers a solver: options, resolution, refinement, memory and checkpoints."""
