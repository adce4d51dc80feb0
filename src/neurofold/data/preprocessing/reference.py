"""What a recording was measured against, and what a study needs it to be."""

import re

from neurofold.electrodes.names import canonical, exists
from neurofold.signal.montages import AverageReference, Bipolar, Referential
from neurofold.study.schema import Preprocessing

AVERAGE = "average"


def reference_electrodes(reference: str) -> tuple[str, ...]:
    """Those that a recording's reference names, such as A1 and A2. None for an average or an unknown one."""
    names = sorted(canonical(name) for name in re.split("[/+]", reference))
    return tuple(names) if all(map(exists, names)) else ()


def sets_reference(spec: Preprocessing) -> bool:
    """Whether a transform gives the channels a reference, so that the file's own plays no part."""
    return any(isinstance(one, AverageReference | Bipolar | Referential) for one in spec.signal)


def wanted_reference(spec: Preprocessing, reference: str) -> tuple[str, ...]:
    """The electrodes to measure a recording against, if its own `reference` is known and is another."""
    wanted = reference_electrodes(spec.recorded_reference)
    differs = reference and reference_electrodes(reference) != wanted
    return wanted if differs and not sets_reference(spec) else ()
