"""Single values of f: right between the nodes, positive, and stored with a result."""
