"""What the cluster's tests need beyond Python."""

import os
from pathlib import Path

import pytest

from infra.stack.services import find_program

ROOT = Path(__file__).parents[2]


def require(present, why_not):
    """A laptop may lack a prerequisite; CI may not."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(why_not)


def program(name):
    require(find_program(name), f"{name} is not installed. Run `make setup` and infra/install-packages.sh")
    return str(find_program(name))
