"""A package, so that the stack ends with these tests: even idle, it takes CPU from the others."""
