"""The features of segments and of spans that a blend reads. They are computed once and stored."""
