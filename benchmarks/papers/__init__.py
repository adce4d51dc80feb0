"""The papers' own networks at full size, each beside the general blend on the same folds."""
