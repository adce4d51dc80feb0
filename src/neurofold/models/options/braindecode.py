"""The options of braindecode's networks."""

import re
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict, Field, model_validator

from neurofold.study.kinds import Model

FROM_DATA = ("n_chans", "n_outputs", "n_times", "sfreq", "input_window_seconds", "chs_info")


class BraindecodeModel(Model):
    """A network of braindecode, trained from scratch. It needs the extra `neurofold[braindecode]`.

    Every further key is passed on to the network, as `drop_prob: 0.25` or `activation: ReLU`.
    """

    model_config = ConfigDict(extra="allow")

    name: Literal["braindecode"] = "braindecode"
    code: ClassVar[str] = "neurofold.models.networks.braindecode:Braindecode"
    requires: ClassVar[tuple[str, ...]] = ("braindecode",)
    network: str = Field("ShallowFBCSPNet", pattern=r"^\w+$")
    """The name of its class in `braindecode.models`."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        """Which keys a network takes is known only once braindecode is imported."""
        for key, option in value.items() if isinstance(value, dict) else ():
            if key in FROM_DATA:
                raise ValueError(f"'{key}' is taken from the data. Remove it.")
            if key in cls.__class_vars__:
                raise ValueError(f"unknown key '{key}'. Remove it.")
            if key not in cls.model_fields and not _is_plain(option):
                raise ValueError(f"'{key}' must be a number, a single word, or a list of those.")
        return value


def _is_plain(option: object) -> bool:
    """braindecode imports what a dotted name points to, and a path or an address would be read."""
    if isinstance(option, list | tuple):
        return all(map(_is_plain, option))
    if isinstance(option, str):
        return bool(re.fullmatch(r"[\w-]+|-?\d*\.\d+(e[-+]?\d+)?", option))
    return option is None or isinstance(option, int | float)
