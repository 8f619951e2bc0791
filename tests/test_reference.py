# SPDX-License-Identifier: GPL-3.0-or-later
"""Every exported name has the documentation that the API reference is made from."""

import inspect
import re

from gnuradio import loam

from support import ROOT

# pybind11 makes a docstring out of the signature even if it is given none.
SIGNATURE = re.compile(r"^(\d+\. )?\w+\(.*\)( -> .*)?$|^Overloaded function\.$", flags=re.M)
# Outside any class: a type with a body, or a function. Its comment comes before a template line.
DECLARATION = re.compile(
    r"^(?P<before>.*)\n(?:template .*\n)?"
    r"(?P<name>(?:class|struct|enum) .*[^;\n]$|\w[^=(\n]*\w\()",
    flags=re.M,
)
# GNU Radio's scheduler calls these, and users do not.
CALLBACKS = {"work", "start", "stop"}


def is_documented(thing):
    return bool(SIGNATURE.sub("", thing.__doc__ or "").strip())


def methods(cls):
    for base in cls.__mro__:
        if base.__module__.startswith(loam.__name__):
            for name in (
                vars(base).keys() - CALLBACKS - set(getattr(base, "__dataclass_fields__", ()))
            ):
                if not name.startswith("_"):
                    member = getattr(base, name)
                    if inspect.isroutine(member) or isinstance(member, property):
                        yield f"{base.__name__}.{name}", member


def test_exported_names_have_docstrings():
    missing = set()
    for name in loam.__all__:
        thing = getattr(loam, name)
        if not (is_documented(thing) if callable(thing) else name in loam.__doc__):
            missing.add(name)
        if inspect.isclass(thing):
            if (thing.__doc__ or "").startswith(f"{name}("):  # a dataclass makes this one up
                missing.add(name)
            missing.update(name for name, member in methods(thing) if not is_documented(member))
    assert sorted(missing) == []


def test_public_headers_comment_their_types_and_functions():
    declarations = [
        (header.name, found)
        for header in sorted((ROOT / "include").rglob("*.h"))
        for found in DECLARATION.finditer(header.read_text())
    ]
    assert len(declarations) > 100
    assert [
        f"{header}: {found['name']}"
        for header, found in declarations
        if not found["before"].startswith(("///", " */"))
    ] == []
