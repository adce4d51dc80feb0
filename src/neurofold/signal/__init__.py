"""Signal processing on arrays: filters, references, spectra and quality."""
