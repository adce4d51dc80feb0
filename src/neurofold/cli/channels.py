"""The channels that a study uses and leaves out, for the terminal."""

from collections import defaultdict
from typing import Any

from neurofold.cli.inspect import printable


def print_channels(channels: dict[str, Any]) -> None:
    """From the `channels` of validate's document. Those left out are grouped by their reason."""
    if not channels["used"]:
        return
    aliases = defaultdict(list)
    for name, label in channels["read_as"].items():
        if label.casefold() not in name.casefold():
            aliases[label].append(name)
    used = [
        f"{name} (from {', '.join(aliases[name])})" if aliases[name] else name for name in channels["used"]
    ]
    lines = [f"Channels used ({len(used)}): {', '.join(used)}"]
    by_reason = defaultdict(list)
    for name, reason in channels["unused"].items():
        by_reason[reason].append(name)
    lines += [f"Left out, {reason}: {', '.join(names)}" for reason, names in by_reason.items()]
    for recording, causes in channels["interpolated"].items():
        lines.append(f"Interpolated in {recording}: {', '.join(f'{n} ({c})' for n, c in causes.items())}")
    print("\n".join(map(printable, lines)))
