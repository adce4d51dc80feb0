"""The names and options of all methods. Every module here is found by itself, and imports nothing heavy."""
