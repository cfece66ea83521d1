"""Programs written against a release keep working, and the interface is documented and light.

`python -m tests.test_release` records new names. It keeps every older line.
"""

import doctest
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import grimp
import pytest

import skspatial_ts
from skspatial_ts.base import History
from skspatial_ts.cli._arguments import parser

from . import shared

LISTING = shared.ROOT / "tests" / "public_api.txt"


def parameters(name, function):
    """A line for each parameter, so that a later release may add some but change none."""
    yield name
    if inspect.isclass(function) and issubclass(
        function, Warning | History | skspatial_ts.ForecastResult
    ):  # users build none
        return
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        position = f"#{place}" if p.kind == p.POSITIONAL_OR_KEYWORD else "keyword"
        default = "" if p.default is p.empty else f"={p.default!r}"
        if p.name not in ("self", "cls"):
            yield f"{name}: {position} {p.name}{default}"


def public_items(owner=skspatial_ts, prefix="skspatial_ts"):
    for name in owner.__all__:
        item, path = getattr(owner, name), f"{prefix}.{name}"
        if inspect.ismodule(item):
            yield from public_items(item, path)
            continue
        yield path, item
        for method, function in inspect.getmembers(
            item if inspect.isclass(item) else None, callable
        ):
            ours = (getattr(function, "__module__", None) or "").startswith("skspatial_ts")
            if ours and not method.startswith("_"):
                yield f"{path}.{method}", function


ITEMS = dict(public_items())
CLASSES = {path: item for path, item in ITEMS.items() if inspect.isclass(item)}


def current():
    commands = parser()._subparsers._group_actions[0].choices
    flags = {
        f"skspatial-ts {name} {flag}"
        for name, c in commands.items()
        for flag in c._option_string_actions
    }
    return {line for path, item in ITEMS.items() for line in parameters(path, item)} | flags


def test_the_public_interface_is_the_recorded_one():
    recorded = set(LISTING.read_text().splitlines())
    optional_now = {line.partition("=")[0] for line in current()}
    assert not recorded - current() - optional_now, "These were released, and must keep working."
    assert not current() - recorded, "Record these: python -m tests.test_release"


@pytest.mark.parametrize("path", CLASSES)
def test_help_describes_every_parameter_in_place(path):
    text = inspect.getdoc(CLASSES[path])
    described = re.findall(r"(?m)^([\w, ]+) : .*\n {4}\S", text)
    wanted = {line.split()[2].split("=")[0] for line in list(parameters(path, CLASSES[path]))[1:]}
    assert wanted <= {name for names in described for name in names.split(", ")}


def test_no_docstring_sends_the_reader_elsewhere():
    pointer = re.compile(r"\b[Aa]s (in|for) `|%\(\w+\)s")
    assert not [path for path, item in ITEMS.items() if pointer.search(item.__doc__ or "")]


@pytest.mark.parametrize("path", [p for p, cls in CLASSES.items() if ">>>" in cls.__doc__])
def test_examples_of_classes_run(path):
    """pytest's own search misses a class that goes by its public module's name."""
    cls = CLASSES[path]
    example = doctest.DocTestParser().get_doctest(cls.__doc__, {cls.__name__: cls}, path, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_no_module_imports_itself_back():
    """Not even inside a function, or for type checking, which lint-imports passes over."""
    graph = grimp.build_graph("skspatial_ts", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    del imports["skspatial_ts"]  # it names all that is public, and holds the version
    assert len(list(TopologicalSorter(imports).static_order())) > 200


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_import_nothing_heavy(flag):
    command = [sys.executable, "-X", "importtime", "-m", "skspatial_ts", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert {"--help": "forecast", "--version": skspatial_ts.__version__}[flag] in done.stdout
    assert "argparse" in done.stderr
    assert not re.search(r"numpy|pandas|sktime", done.stderr)


if __name__ == "__main__":
    older = LISTING.read_text().splitlines()
    LISTING.write_text("\n".join(sorted(current().union(older))) + "\n")
