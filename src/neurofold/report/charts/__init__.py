"""Pictures that several sections and pages share."""
