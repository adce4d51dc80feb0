"""How good a recording is, and whether it is usable at all. It does not depend on any study or model."""
