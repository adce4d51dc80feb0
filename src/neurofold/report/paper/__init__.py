"""What a paper needs beside the results: its participants, a checklist, and the figures as files."""
