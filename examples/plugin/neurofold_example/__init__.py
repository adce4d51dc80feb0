"""A network and a transform for neurofold."""
