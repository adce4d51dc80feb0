"""A recording's quality as plain values, ready for JSON."""

from typing import Any

from neurofold.quality.record import FRAME_S, MEASURES, Quality


def summarise_quality(quality: Quality) -> dict[str, Any]:
    """The measures against their limits, why it would be refused, and each channel's bad stretches."""
    return {
        "measures": {
            key: {
                "value": quality.measures[key],
                "unit": measure.unit,
                "low": measure.low,
                "high": measure.high,
                "beyond_limit": measure.is_missed_by(quality.measures[key]),
            }
            for key, measure in MEASURES.items()
            if key in quality.measures
        },
        "unusable": quality.unusable,
        "measured_s": FRAME_S * len(quality.onsets_s),
        "channels": {
            name: {
                "shares": quality.shares(name),
                "stretches": [
                    {"onset_s": onset_s, "duration_s": duration_s, "fault": fault}
                    for onset_s, duration_s, fault in quality.stretches(name)
                ],
            }
            for name in quality.channels
        },
    }
