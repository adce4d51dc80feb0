"""Files of laboratory rigs."""
