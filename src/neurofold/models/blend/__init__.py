"""A blend: the weighted sum of its members, which are ridge regressions on features, or networks."""
