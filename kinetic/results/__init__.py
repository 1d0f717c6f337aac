"""From a solved state to a dataset, and from that to a file."""
