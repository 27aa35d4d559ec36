"""Looks inside users' classes and instances: which fields they have, and how they compare."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeVar

Result = TypeVar("Result")

#: The built-in types whose values have no parts and never change.
SCALARS = frozenset({int, str, float, bool, bytes, complex, type(None)})


def per_class(function: Callable[[type], Result]) -> Callable[[type], Result]:
    """A decorator that remembers the result for each class."""
    return lru_cache(maxsize=1024)(function)


def fields_of(instance: Any) -> Mapping[str, Any]:
    """The attributes by which kanren unifies an instance of a `unifiable` class."""
    names = getattr(instance, "__slots__", None)
    return vars(instance) if names is None else {name: getattr(instance, name) for name in names}


def instance_with(cls: type, names: Iterable[str], fields: Mapping[str, Any]) -> Any:
    """An instance with these attributes, made without its `__init__`. The class may be frozen."""
    instance: Any = object.__new__(cls)
    for name in names:
        object.__setattr__(instance, name, fields[name])
    return instance


@per_class
def compared_fields(kind: type) -> list[str]:
    """The fields that a dataclass's `==` compares. There are none if `==` was written by hand."""
    owner = next(cls for cls in kind.__mro__ if "__eq__" in vars(cls))
    code = getattr(vars(owner)["__eq__"], "__code__", None)
    is_generated = getattr(code, "co_filename", "") == "<string>"
    if not (dataclasses.is_dataclass(owner) and is_generated):
        return []
    return [each.name for each in dataclasses.fields(owner) if each.compare]


@per_class
def acts_as_tuple(kind: type) -> bool:
    """Whether a subclass of `tuple` is compared, hashed and indexed as a plain tuple is."""
    names = ("__eq__", "__hash__", "__getitem__")
    return all(getattr(kind, name) is getattr(tuple, name) for name in names)


def hashable_copy(value: Any, items: Any, with_hash: Any, reduced: tuple[Any, ...]) -> Any:
    """A copy of an instance of a subclass of `list` or `dict`, with `items` in it and a hash.

    The copy's class is a new subclass of the value's own. It hashes as the class `with_hash` does,
    and is pickled as `reduced`.
    """
    kind = type(value)
    members = {"__hash__": with_hash.__hash__, "__reduce_ex__": lambda _, __: reduced}
    copy = with_hash.__base__.__new__(type(kind.__name__, (kind,), members))
    vars(copy).update(getattr(value, "__dict__", {}))
    if hasattr(value, "default_factory"):
        copy.default_factory = value.default_factory
    if isinstance(value, list):
        copy.extend(items)
    else:
        copy.update(items)
    return copy


def attribute_values(value: Any) -> list[Any]:
    """The values of any instance's attributes, whether in its dict or in slots."""
    slots = [getattr(value, name, None) for name in getattr(type(value), "__slots__", ())]
    return [*getattr(value, "__dict__", {}).values(), *slots]
