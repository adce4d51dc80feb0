"""The report, the card and the answer's page, where classes are predicted."""
