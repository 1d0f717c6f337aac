"""The entry points, one to a file. Each checks its request, and hands it to a discretisation."""
