"""What readers decided in a review: its table, what stands, and the labels that follow."""
