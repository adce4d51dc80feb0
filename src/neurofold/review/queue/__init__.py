"""What a reader is asked to judge, and in what order."""
