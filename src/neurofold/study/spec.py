"""The base of every section of a study, and of every method that a study chooses by name."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema, core_schema

from neurofold.errors import suggest


class Spec(BaseModel):
    """A frozen section. A docstring under a field is that key's entry in the study reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        if isinstance(value, dict) and (unknown := [key for key in value if key not in cls.model_fields]):
            raise ValueError(" ".join(f"unknown key '{k}'. {suggest(k, cls.model_fields)}" for k in unknown))
        return value


class Choice(Spec):
    """A method and its options, written `{name: NAME, ...}` or just `NAME`.

    Each direct subclass is a kind of method. A subclass of a kind joins it by giving `name` a default.
    """

    name: str
    code: ClassVar[str]
    """Where the method lives, as `module:attribute`. It is imported on first use, to keep start-up fast."""

    phrase: ClassVar[str] = ""
    """How a paper would name it, with options as `{key}`."""

    def prose(self) -> str:
        """The method within a sentence. Without a phrase, that is its name and options."""
        return self.phrase.format(**dict(self)) or self.described()

    def described(self, *, defaults: bool = True) -> str:
        """Its name and options; without `defaults`, only those that were changed."""
        shown = self.model_dump(exclude_defaults=not defaults, exclude_none=True, exclude={"name"})
        options = [f"{key} {_value(getattr(self, key))}" for key, value in shown.items() if value != {}]
        return self.name + (f" ({', '.join(options)})" if options else "")

    def resolve(self) -> Any:
        """The function or class that carries the method out."""
        return pkgutil.resolve_name(self.code)

    @classmethod
    def known(cls) -> dict[str, type[Self]]:
        """The methods of this kind, by name."""
        _import_options()
        found: dict[str, type[Self]] = {}
        for child in cls.__subclasses__():
            found |= child.known()
            if not child.model_fields["name"].is_required():
                found[child.model_fields["name"].default] = child
        return found

    @classmethod
    def choose(cls, value: Any) -> Self:
        """The method that a study's entry names."""
        if isinstance(value, cls):
            return value
        options = value if isinstance(value, dict) else {"name": value}
        known, name = cls.known(), str(options.get("name", ""))
        if name not in known:
            cause = f"unknown name '{name}'" if name else "needs a name"
            raise ValueError(f"{cause}. {suggest(name, known)}")
        return known[name].model_validate(options)


def _value(value: object) -> str:
    if isinstance(value, Choice):
        return value.described()
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)


class ByName:
    """Marks a field, as `Annotated[Kind, ByName()]`, that holds any method of that kind."""

    def __get_pydantic_core_schema__(self, source: type[Choice], handler: GetCoreSchemaHandler) -> CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(
            lambda value, info: value.model_dump(mode=info.mode), info_arg=True
        )
        return core_schema.no_info_plain_validator_function(source.choose, serialization=dump)


@cache
def _import_options() -> None:
    package = import_module("neurofold.study.options")
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        import_module(module.name)
