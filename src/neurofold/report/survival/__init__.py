"""The report, the card and the answer's page, where the time to an event is predicted."""
