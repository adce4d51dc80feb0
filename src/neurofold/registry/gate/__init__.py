"""Whether a new version becomes champion."""
