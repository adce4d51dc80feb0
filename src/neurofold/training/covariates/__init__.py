"""What the clinic already knows of a subject, such as age and sex, beside the signal."""
