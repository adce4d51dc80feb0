"""The five steps, each a function of a study and a workspace."""
