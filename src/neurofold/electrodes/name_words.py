"""What the words in one channel's name say. `layouts` weighs that against the recording's other names."""

import re
import unicodedata

from neurofold.electrodes.names import is_eeg

OTHER_BODY = re.compile(
    r"CO2|ЭКГ|ЭОГ|ЭМГ|[心眼筋肌][電电]|(?<![A-Z])([HV]EO|MIC|CANNULA|EFFORT|CPAP|LEAK|ACTIVITY|ATMUNG)(?![A-Z])"
)
STATUS = re.compile(
    r"(?<![A-Z])(COUNT(ER)?|INTERPOLATED|TIME|TIME_?STAMPS?|INDEX|SAMPLE|PACKET|SEQUENCE|CQ|EQ|HSI|QUALITY"
    r"|IMP|IMPEDANCES?|OTHER|UNUSED|NOT USED|EMPTY|RESERVED|VALIDATION|ANALOG|DIGITAL|DIG|TTL|MKR|TRG|DTRIG"
    r"|ACC[XYZ]|MAG[XYZ]|GYR[XYZ]?|MOT|ERG|MEG|MCG|LIGHT|SOUND|AUDIO|PRESSURE|BP|PR|BREATH\w*|OXI\w*|HEART\w*"
    r"|ADC|DAC|AINP|DIN|GPIO|VDD|OPTICS|RESISTANCE|ROTATION|PACKAGE|STRENGTH|RSSI|LOFF|POOR|BLINK|HUMIDITY"
    r"|CLASS|TARGET|SUBJECT|TRIAL|EPOCH|STAGE|ATTENTION|MEDITATION|HEADBANDON|POW|DELTA|THETA|ALPHA|BETA|GAMMA"
    r")(?![A-Z])|(?<![\w.])0V$"
)
INPUTS = re.compile(
    r"E[CK]G|EOG|EMG|ACCEL|GYRO|ANALOG|DIGITAL|TRIGGER|MARKER|STATUS|QUALITY|IMPEDANCE|OTHER|UNUSED|CHANNEL"
    r"|OPTICS|RESISTANCE|ROTATION"
    r"|(?<![A-Z])(DC|AUX|MISC|EXG|TTL|MEG|CQ|HSI|ADC|DAC|AINP|GPIO|DELTA|THETA|ALPHA|BETA|GAMMA)(?![A-Z])"
)
"""An amplifier numbers these inputs as a surgeon numbers contacts. Any other word may be a shaft's name."""
LIKELY_INPUTS = re.compile(r".*(TRIG|MARK|EVENT|RESP).*|STIM?|DIN?|A[IO]|AIN|ANA|EXT?|POLY|SENSOR|Q")
"""These name a shaft only beside other shafts."""
SPARE = re.compile(r"X|IN|INPUT|BIP|SPARE")
PLAIN_EEG = re.compile(r"|E|EEG|CH|CHAN|CHANNEL")
"""The stems of EEG that is merely numbered."""
SAYS_EEG = re.compile(r"EEG|ECOG|LFP")
BRAIN = re.compile(
    r"HIP|HPC|PFC|CTX|CORT|FRONT|PARIET|OCCIP|TEMPOR|CENTRAL|VERTEX|THAL|AMYG|STRIAT|INSUL|CEREB|BULB|DEPTH"
    r"|LEFT|RIGHT|(?<![A-Z])(CA[1-4]|DG|[SVM][12])(?![A-Z\d])"
)
SAYS_CONTACT = re.compile(r"\s*(SEEG|IEEG|ECOG)[\s_:.-]+\w", re.IGNORECASE)


def other_signal(name: str) -> str:
    """Why this name by itself is not that of EEG, if it is not."""
    if not any(map(str.isalnum, name)):
        return "a placeholder without a name"
    if "$" in name:
        return "a mark of the recorder, as the $ in its name says"
    name = unicodedata.normalize("NFKC", name)
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).upper()
    if not is_eeg(name) or OTHER_BODY.search(words):
        return "named as another kind of signal"
    is_status = STATUS.search(words) or STATUS.search(name.upper())
    return "named as a device's status, input or derived value" if is_status else ""
