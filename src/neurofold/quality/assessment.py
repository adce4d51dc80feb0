"""Measuring the quality of whatever a reader returned."""

from neurofold.quality.eeg.assessment import assess_eeg
from neurofold.quality.mrs.assessment import assess_spectra
from neurofold.quality.record import Quality
from neurofold.readers.recording import Recording, Spectra


def assess(source: Recording | Spectra) -> Quality:
    """It takes a bounded time, however long the recording."""
    return assess_eeg(source) if isinstance(source, Recording) else assess_spectra(source)
