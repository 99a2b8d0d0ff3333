"""`jit` caches where it can, and still compiles when the cache fails or Numba changes."""

import importlib
import runpy
import sys
from collections import namedtuple

import numba
import pytest
from numba.core.caching import FunctionCache

from pdebench.support import compiling


@pytest.fixture
def double(tmp_path, monkeypatch):
    """A function with a file and a cache folder of its own."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernel.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("kernel").double
    del sys.modules["kernel"]


def test_a_second_compilation_comes_from_the_cache(double):
    first, second = compiling.jit()(double), compiling.jit()(double)
    assert (first(21), second(21)) == (42, 42)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


@pytest.mark.parametrize("step", ["load_overload", "save_overload"])
def test_a_cache_that_fails_later_only_costs_time(double, monkeypatch, step):
    def refuse(*_):
        raise OSError(122, "Disk quota exceeded")

    monkeypatch.setattr(FunctionCache, step, refuse)
    assert compiling.jit()(double)(21) == 42


def overwritten(data):
    middle = len(data) // 2
    return (
        data[:middle] + bytes(255 - byte for byte in data[middle : middle + 8]) + data[middle + 8 :]
    )


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-40], overwritten])
def test_a_damaged_cache_is_compiled_again_and_mended(double, tmp_path, suffix, damage):
    compiling.jit()(double)(21)
    (path,) = (tmp_path / "cache").rglob(f"*{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    second, third = compiling.jit()(double), compiling.jit()(double)
    assert (second(21), third(21)) == (42, 42)
    assert (len(second.stats.cache_hits), len(third.stats.cache_hits)) == (0, 1)


def test_a_kernel_is_compiled_again_after_its_argument_class_is_renamed(double):
    module = sys.modules["kernel"]
    exec("def first(pair): return pair.a", vars(module))
    module.first.__code__ = module.first.__code__.replace(co_filename=module.__file__)
    for name, hits in [("Old", 0), ("New", 0), ("New", 1)]:
        vars(module).pop("Old", None)
        pair = vars(module).setdefault(name, namedtuple(name, "a b", module="kernel"))
        kernel = compiling.jit()(module.first)
        assert (kernel(pair(3, 4)), len(kernel.stats.cache_hits)) == (3, hits)


def test_an_index_that_points_to_other_code_is_a_miss(double, tmp_path):
    compiled = compiling.jit()(double)
    compiled(21), compiled(0.25)
    for_integers, for_reals = sorted((tmp_path / "cache").rglob("*.nbc"))
    for_reals.write_bytes(for_integers.read_bytes())
    assert compiling.jit()(double)(0.25) == 0.5


def test_a_function_with_no_cache_folder_is_compiled_without_one():
    function = eval("lambda x: 2 * x")  # it has no file, so Numba finds no folder
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(function)
    assert compiling.jit()(function)(21) == 42


@pytest.mark.parametrize("private", [{}, {"_cache": None}], ids=["removed", "other methods"])
def test_public_caching_remains_if_numba_changes_its_private_names(
    double, monkeypatch, tmp_path, private
):
    """A later Numba is imitated: its caching module is gone, and its dispatcher is opaque."""
    njit = numba.njit

    def later_njit(**options):
        def decorate(function):
            compiled = njit(**options)(function)
            members = {"__slots__": (), "__call__": lambda _, x: compiled(x), **private}
            return type("Dispatcher", (), members)()

        return decorate

    with monkeypatch.context() as patch:
        patch.setattr(numba, "njit", later_njit)
        patch.setitem(sys.modules, "numba.core.caching", None)
        jit = runpy.run_path(compiling.__file__)["jit"]
    assert jit()(double)(21) == 42
    assert any(path.is_file() for path in (tmp_path / "cache").rglob("*"))


def test_an_edit_to_a_callee_in_another_file_renews_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    header = "import pdebench\n@pdebench.jit(across_files=True, subroutine={})\n"
    caller = "from callee import factor\n" + header.format(False) + "def f(): return factor()"
    (tmp_path / "caller.py").write_text(caller)
    for factor in (2, 3):
        (tmp_path / "callee.py").write_text(header.format(True) + f"def factor(): return {factor}")
        importlib.invalidate_caches()
        compiling._source_hash.cache_clear()
        assert importlib.import_module("caller").f() == factor
        del sys.modules["caller"], sys.modules["callee"]
