"""The options of `blend`. They stand apart so that reading a study needs no torch."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from neurofold.models.blend.classic.options import SpectralModel
from neurofold.study.kinds import Model
from neurofold.study.spec import ByName


class BlendModel(Model):
    """A weighted sum of several models' scores."""

    name: Literal["blend"] = "blend"
    code: ClassVar[str] = "neurofold.models.blend.networks:NetworkBlend"
    candidates: tuple[Annotated[Model, ByName()], ...] = Field((SpectralModel(),), min_length=1)
    """Models of fixed features, and networks. The `training` keys for epochs apply to the networks."""
    inner_folds: int = Field(4, ge=2, le=20)
    """The folds within the training subjects. A network is trained on each, and the copies are averaged."""

    @model_validator(mode="after")
    def _flat(self) -> Self:
        if any(isinstance(candidate, BlendModel) for candidate in self.candidates):
            raise ValueError("a blend cannot hold a blend: list its candidates here")
        return self

    def is_cheap(self) -> bool:
        return all(candidate.is_cheap() for candidate in self.candidates)

    def uses_gpu(self) -> bool:
        return any(candidate.uses_gpu() for candidate in self.candidates)

    def has_gradient(self) -> bool:
        is_network = all(candidate.fitting is None for candidate in self.candidates)
        return is_network and any(candidate.has_gradient() for candidate in self.candidates)

    def prose(self) -> str:
        parts = "; ".join(candidate.prose() for candidate in self.candidates)
        return f"a blend, over {self.inner_folds} inner folds, of: {parts}"
