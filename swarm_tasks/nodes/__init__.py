"""One file an executable. Each reads parameters, and wires topics to a plain object."""
