"""What the manual points at must exist: pages, headings, source files, study keys and variables."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/neurofold"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
KEYS = ROOT / "docs/reference/study-keys.md"
"""Another test holds it equal to the schema."""
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def prose(page):
    """A page without its blocks of code, where a comment looks like a heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_every_link_leads_to_a_file_and_to_one_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            assert anchors(path).count(anchor) == 1, f"{target}#{anchor}"


def test_the_index_lists_every_page_and_the_readme_links_it():
    index = ROOT / "docs/index.md"
    listed = {index.parent / link for link in re.findall(r"\]\(([^)#]+)", index.read_text())}
    assert listed == set(PAGES[1:]) - {index}
    assert "(docs/index.md)" in PAGES[0].read_text()


@each_page
def test_every_named_file_of_the_repository_exists(page):
    """A module's path may start at the package."""
    modules = re.findall(r"`([\w/]+/\w+\.py)`", prose(page))
    others = re.findall(r"`(?:pytest )?((?:examples|infra|k8s|src|tests)/[\w./-]+)[` ]", prose(page))
    missing = [
        name for name in modules + others if not (ROOT / name).exists() and not (PACKAGE / name).exists()
    ]
    assert [name for name in missing if "bottleneck" not in name] == []  # The reader writes that one.


@each_page
def test_every_named_key_is_in_the_study_reference(page):
    reference = KEYS.read_text()
    sections = "|".join(re.findall(r"^## ([a-z]+)$", reference, re.M))
    for section, key in re.findall(rf"`(?:--set '?)?({sections})\.(\w+)", prose(page)):
        table = reference.partition(f"\n## {section}\n")[2].partition("\n## ")[0]
        assert f"| `{key}` |" in table, f"{section}.{key}"


def test_every_named_variable_is_read_somewhere():
    folders = ("src", "benchmarks", "infra", "k8s", "pipelines", ".ci")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.is_file()]
    code = b"".join(path.read_bytes() for path in files if "__pycache__" not in path.parts)
    named = {name for page in PAGES for name in re.findall(rb"NEUROFOLD_\w+", page.read_bytes())}
    assert named and named - set(re.findall(rb"NEUROFOLD_\w+", code)) == set()
