extends: eeg-classic
description: Another name for eeg-classic.
