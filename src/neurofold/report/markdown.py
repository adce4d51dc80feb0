"""Lists and tables in Markdown, in which a user's text stays text."""

from collections.abc import Iterable, Sequence

from neurofold._internal.text import markdown


def markdown_list(items: Iterable[object]) -> str:
    """A bullet for each."""
    return "\n".join(f"- {markdown(item)}" for item in items)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The header is ours, and is taken as it is."""
    lines = [header, ["---"] * len(header), *([markdown(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
