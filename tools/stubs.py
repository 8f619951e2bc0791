# SPDX-License-Identifier: GPL-3.0-or-later
"""For the build: writes the stubs that tell editors and mypy the compiled and the lazy names.

Usage: stubs.py PACKAGE_FOLDER. It reads the signatures that pybind11 puts in docstrings.
pybind11-stubgen does too, but neither Debian 12 nor GNU Radio's own build brings it along.
"""

import ast
import inspect
import re
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from textwrap import indent
from typing import Any

HEAD = """\
import collections.abc
import typing
from typing import Any, Callable, Dict, List, NamedTuple, Optional, Sequence, Tuple, Union

import numpy
import numpy.typing
from numpy.typing import ArrayLike, NDArray

_Block: Any  # GNU Radio has no stubs
_Header = frame.Header
"""
# Patterns in pybind11's types, and what stands for them.
ANYWHERE = {
    r"gnuradio\.loam\._native\.": "",
    r"\b(?:gnuradio|pmt)\.[\w.]+|\bobject\b|\bhandle\b": "Any",
    r"\bframe\.Header": "_Header",  # whose own `frame` would hide the module
    r"(float|int)\[\d+\]": r"\1",  # in a list of fixed length, which later versions annotate
    r"(?:typing\.)?Annotated\[(.*), .?FixedSize\(\d+\).?\]": r"\1",
    r"numpy\.ndarray(?!\[)": "NDArray[Any]",
    r"\b(tuple)\b(?!\[)": r"\1[Any, ...]",
    r"\b(list)\b(?!\[)": r"\1[Any]",
    r"\b(dict)\b(?!\[)": r"\1[Any, Any]",
}
IN_ARGUMENTS = {
    r"numpy\.ndarray\[[^]]*\]|[\w.]*(?:[Ll]ist|Sequence)\[(?:float|complex)\]": "ArrayLike",
    r"\b[Ll]ist\[": "Sequence[",
}
IN_RESULTS = {r"numpy\.ndarray\[": "NDArray["}
# Where C++ says only that it returns an object.
RESULTS = {"ldpc_decode": "LdpcResult"}
FIELDS = {"data": "bytes", "converged": "bool", "iterations": "int"}


def rewritten(annotation: ast.expr, patterns: dict[str, str]) -> ast.expr:
    text = ast.unparse(annotation)
    for pattern, replacement in (ANYWHERE | patterns).items():
        text = re.sub(pattern, replacement, text)
    return ast.parse(text, mode="eval").body


def function(name: str, doc: str | None, about: str | None = None) -> str:
    signature, _, words = (doc or "").partition("\n")
    try:
        (node,) = ast.parse(f"def {name}({signature.partition('(')[2]}: ...").body
    except SyntaxError:  # a default or a type that Python cannot spell
        (node,) = ast.parse(f"def {name}(*args: Any, **kwargs: Any) -> Any: ...").body
    assert isinstance(node, ast.FunctionDef)
    for argument in ast.walk(node.args):
        if isinstance(argument, ast.arg) and argument.annotation:
            is_self = argument.arg == "self"
            argument.annotation = None if is_self else rewritten(argument.annotation, IN_ARGUMENTS)
    if not isinstance(node.returns, ast.expr) or name in RESULTS:
        node.returns = ast.Name(RESULTS.get(name, "Any"))
    node.returns = rewritten(node.returns, IN_RESULTS)
    if words := about or words.strip():
        node.body = [ast.Expr(ast.Constant(words))]
    return ast.unparse(node)


def members(space: Any, is_top: bool = False) -> Iterator[str]:
    for name, item in vars(space).items():
        if name == "to_basic_block" or (name[0] == "_" and name not in ("__init__", "__version__")):
            continue
        if inspect.ismodule(item) or inspect.isclass(item):
            yield class_of(name, item)
        elif isinstance(item, property):
            signature = re.sub(r"^\(\w+", "(self", item.fget.__doc__ or "")
            yield "@property\n" + function(name, signature, item.__doc__)
            if item.fset:
                yield f"@{name}.setter\ndef {name}(self, value: Any) -> None: ..."
        elif type(item).__name__ == "instancemethod" or inspect.isbuiltin(item):
            yield "@staticmethod\n" * (inspect.isbuiltin(item) and not is_top) + function(
                name, item.__doc__
            )
        elif isinstance(item, staticmethod):
            yield "@staticmethod\n" + function(name, item.__func__.__doc__)
        elif not callable(item):
            yield f"{name}: {'tuple[Any, ...]' if isinstance(item, tuple) else type(item).__name__}"


def class_of(name: str, kind: Any) -> str:
    """A submodule becomes a class too, so that one file holds everything."""
    if hasattr(kind, "_fields"):
        base, lines = "(NamedTuple)", [f"{key}: {FIELDS.get(key, 'Any')}" for key in kind._fields]
    else:
        base, lines = "(_Block)" * hasattr(kind, "to_basic_block"), list(members(kind))
    return f"class {name}{base}:\n" + indent("\n".join([repr(kind.__doc__ or ""), *lines]), "    ")


def main(package: Path) -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(package.parent.parent))
    loam = import_module("gnuradio.loam")
    (package / "_native.pyi").write_text("\n".join([HEAD, *members(loam._native, True), ""]))
    names = [f"from .{home} import {name} as {name}" for name, home in loam._HOMES.items()]
    lines = [repr(loam.__doc__), *names, f"__all__ = {loam.__all__}", ""]
    (package / "__init__.pyi").write_text("\n".join(lines))
    (package / "py.typed").touch()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
