"""What `--data` names, and opening its entries."""
