"""The base of every section of a study, and of every method that a study chooses by name."""

import os
import pkgutil
import sys
import uuid
from collections.abc import Callable, Iterator
from importlib import import_module
from string import Formatter
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema, core_schema

from neurofold._internal.hashing import hash_of
from neurofold._internal.source import reached
from neurofold.errors import InputError, suggest
from neurofold.study.methods import BUILT_IN
from neurofold.study.plugins import VARIABLE, load_plugins, not_installed

T = TypeVar("T")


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
        if not isinstance(value, dict):
            return value
        if unknown := [key for key in value if key not in cls.model_fields]:
            raise ValueError(" ".join(f"unknown key '{k}'. {suggest(k, cls.model_fields)}" for k in unknown))
        return value


class Choice(Spec):
    """A method and its options, written `{name: NAME, ...}` or just `NAME`.

    Each direct subclass is a kind of method. A subclass of a kind joins it by giving `name` a default.
    """

    name: str
    code: ClassVar[str]
    """Where its code is, as `module:attribute`, imported on first use. `implements` sets it otherwise."""
    implementation: ClassVar[Any] = None
    requires: ClassVar[tuple[str, ...]] = ()
    """The distributions that it needs beyond neurofold's own and the one that holds it."""
    definition: ClassVar[str] = ""
    """Stands for the source of a method that a script or a notebook defines."""

    needs_classes: ClassVar[bool] = False
    """Whether it serves only a target that has classes."""
    phrase: ClassVar[str] = ""
    """How a paper would name it, with options as `{key}`."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        cls.definition = _definition(cls.__module__)
        if "code" in vars(cls):
            cls.implementation = None

    @model_validator(mode="after")
    def _refuse_without_requirements(self) -> Self:
        if missing := not_installed(self.requires):
            # Our own methods have an extra of their name, which keeps to the versions that they support.
            wanted = f"'neurofold[{self.name}]'" if self.is_built_in() else " ".join(missing)
            cause = f"'{self.name}' needs {' and '.join(missing)}, which is not installed"
            raise ValueError(f"{cause}. Run: pip install {wanted}")
        return self

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self.is_built_in() or type(self).__module__ == "__main__" or "<" in type(self).__qualname__:
            return super().__reduce_ex__(protocol)
        return _rebuilt, (f"{type(self).__module__}:{type(self).__qualname__}", self.model_dump())

    def check_cohort(self, cohort: Any) -> None:
        """Raise InputError if it cannot serve this `Cohort` or the rest of its study. Validate calls it."""

    def prose(self) -> str:
        """The method within a sentence. Without a phrase, that is its name and options."""
        options = in_words({key: value for key, value in self if key != "name"})
        unphrased = f"'{self.name}'" if options == "none" else f"'{self.name}' {options}"
        return _Phrasing().format(self.phrase, **dict(self)) or unphrased

    def prose_in(self, study: Any) -> str:
        """The same, for a method whose effect depends on the rest of its `Study`. Empty if it has none."""
        return self.prose()

    def described(self, *, defaults: bool = True) -> str:
        """Its name and options; without `defaults`, only those that were changed."""
        shown = self.model_dump(exclude_defaults=not defaults, exclude_none=True, exclude={"name"})
        options = [f"{key} {_value(getattr(self, key))}" for key, value in shown.items() if value != {}]
        return self.name + (f" ({', '.join(options)})" if options else "")

    def resolve(self) -> Any:
        """The function or class that carries the method out."""
        if not hasattr(self, "code"):
            remedy = f"Put @implements({type(self).__name__}) above its function or class."
            raise InputError(type(self).__module__, f"has no code for '{self.name}'", remedy)
        return type(self).implementation or pkgutil.resolve_name(self.code)

    @classmethod
    def is_built_in(cls) -> bool:
        """Whether it comes with neurofold."""
        return cls.__module__.startswith("neurofold.")

    @classmethod
    def known(cls) -> dict[str, type[Self]]:
        """The methods of this kind, ours and those of plug-ins, by name. It imports the options of all."""
        for module in cls._homes().values():
            import_module(f"neurofold.{module}")
        load_plugins()
        return {name: cls._find(name) for name, _ in cls._defined()}

    @classmethod
    def choose(cls, value: Any) -> Self:
        """The method that a study's entry names."""
        if isinstance(value, cls):
            return value
        options = value if isinstance(value, dict) else {"name": value}
        return cls._find(str(options.get("name", ""))).model_validate(options)

    @classmethod
    def _homes(cls) -> dict[str, str]:
        kind = next((base.__name__ for base in cls.__mro__ if Choice in base.__bases__), None)
        return {
            name: home
            for key, homes in BUILT_IN.items()
            if kind in (key, None)
            for name, home in homes.items()
        }

    @classmethod
    def _defined(cls) -> Iterator[tuple[str, type[Self]]]:
        """Those whose options have been imported. One that only inherits its name is no method of its own."""
        for child in cls.__subclasses__():
            field = child.model_fields["name"]
            if not field.is_required() and field.default != cls.model_fields["name"].default:
                yield field.default, child
            yield from child._defined()

    @classmethod
    def _find(cls, name: str) -> type[Self]:
        """Only what the name needs is imported: our own method's module, or else the plug-ins."""
        homes, faults = cls._homes(), []
        if name in homes:
            import_module(f"neurofold.{homes[name]}")
        imported = {own for own, method in cls._defined() if method.__module__ in sys.modules}
        if os.environ.get(VARIABLE) or name not in imported:
            faults = load_plugins()
        # A module that failed half way has left its first classes behind.
        whole = [(own, one) for own, one in cls._defined() if not faults or one.__module__ in sys.modules]
        # Of several definitions in one module, as when a notebook's cell runs again, the last counts.
        found = {method.__module__: method for own, method in whole if own == name}
        if not found:
            cause = f"unknown name '{name}'" if name else "needs a name"
            raise ValueError(" ".join([f"{cause}.", suggest(name, {*homes, *dict(whole)}), *faults]))
        if "__main__" in found:
            return found["__main__"]
        if len(found) > 1:
            raise ValueError(f"'{name}' is defined in {' and in '.join(found)}. Rename one, or remove it.")
        return found.popitem()[1]


def implements(method: type[Choice]) -> Callable[[T], T]:
    """Marks the function or class that carries a method out. Its kind's docstring gives the contract."""

    def mark(code: Any) -> Any:
        method.code, method.implementation = f"{code.__module__}:{code.__qualname__}", staticmethod(code)
        method.definition += _definition(code.__module__)
        return code

    return mark


def _definition(module: str) -> str:
    """A script's is its code. A notebook has no file, so each definition there counts as new."""
    if module != "__main__":
        return ""
    modules = reached([module])[0]
    return hash_of({name: one.digest for name, one in modules.items()}) if modules else uuid.uuid4().hex


def _rebuilt(method: str, options: dict[str, Any]) -> Choice:
    """A plug-in's method on a Ray worker, which may find its module only through the variable."""
    faults = load_plugins()
    try:
        return pkgutil.resolve_name(method).model_validate(options)
    except ImportError as error:
        remedy = " ".join([f"Install it on every node, or name it there in {VARIABLE}.", *faults])
        raise InputError(
            method.partition(":")[0], f"cannot be imported on a worker ({error})", remedy
        ) from None


def _value(value: object) -> str:
    if isinstance(value, Choice):
        return value.described()
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    return in_words(value) if isinstance(value, float | dict | Spec) else str(value)


def in_words(value: object, joint: str = "and") -> str:
    """An option's value as a paper would print it."""
    if isinstance(value, Choice):
        return value.prose()
    if isinstance(value, Spec | dict):
        given = {key: one for key, one in dict(value).items() if one is not None}
        parts = [f"{str(key).replace('_', ' ')}: {in_words(one)}" for key, one in given.items()]
        return f"({'; '.join(parts)})" if parts else "none"
    if isinstance(value, tuple | list) and value:
        parts = [f"({in_words(v)})" if isinstance(v, tuple | list) and v[1:] else in_words(v) for v in value]
        return f" {joint} ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, tuple | list):
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


class _Phrasing(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return format(value, format_spec) if format_spec else in_words(value)


class ByName:
    """Marks a field, as `Annotated[Kind, ByName()]`, that holds any method of that kind."""

    def __get_pydantic_core_schema__(self, source: type[Choice], handler: GetCoreSchemaHandler) -> CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(
            lambda value, info: value.model_dump(mode=info.mode), info_arg=True
        )
        return core_schema.no_info_plain_validator_function(source.choose, serialization=dump)
