"""The facts of each recording, and what a study demands of them."""
