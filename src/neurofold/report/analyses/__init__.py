"""The optional sections of a report, which a study lists under `evaluation.analyses`."""
