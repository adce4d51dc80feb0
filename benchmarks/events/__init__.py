"""Finding seizures and spindles: accuracy, false alarms and speed, beside a script."""
