"""What the pages say where intervals of time, such as seizures, are detected."""
