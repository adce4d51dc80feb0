"""The constants by which the first release worked out where electrodes lie."""

import math

ROWS = {"Fp": 0, "AF": 1, "F": 2, "FC": 3, "FT": 3, "C": 4, "T": 4, "CP": 5, "TP": 5, "P": 6, "PO": 7, "O": 8}
SAME_PLACE = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "M1": "TP9", "M2": "TP10"}
SAME_PLACE |= {"A1": "T9", "A2": "T10", "Fp1": "Fp7", "Fp2": "Fp8", "O1": "O7", "O2": "O8"}
STEP = math.pi / 10
