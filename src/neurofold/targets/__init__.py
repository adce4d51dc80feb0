"""What a study predicts. `base.py` has the interface, and each kind of target has a file."""
