"""The report, the card and the answer's page, where a number is predicted."""
