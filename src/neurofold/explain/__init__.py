"""Activation maps, attention, perturbation and clustering."""
