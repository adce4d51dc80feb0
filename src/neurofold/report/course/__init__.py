"""The report, the table and the answer's page, where a number is followed over time."""
