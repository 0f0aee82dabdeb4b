import errno
import importlib
import sys
from pathlib import Path

import numba
import pytest


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a module anew, and tell whether its kernel had to be compiled."""
    (tmp_path / "doubling.py").write_text(
        "from interdep.framework.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def load(value=3):
        sys.modules.pop("doubling", None)
        double = importlib.import_module("doubling").double
        assert double(value) == 2 * value
        return "loaded" if double.stats.cache_hits else "compiled"

    return load


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:999] + b"\xff\x0f" + b[1001:]])
def test_a_damaged_cache_costs_one_compilation(load, tmp_path, damage):
    load()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert (load(), load()) == ("compiled", "loaded")


def test_a_full_cache_costs_a_compilation_and_leaves_no_scrap(load, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", refuse)
    assert (load(), load()) == ("compiled", "compiled")
    assert not list(tmp_path.rglob("*.partial"))


def test_each_processor_and_signature_has_a_file_that_no_other_can_stand_in_for(load, tmp_path):
    load(3), load(0.5)
    first, second = tmp_path.rglob("*.nbc")
    processor = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()[1]
    assert f".{processor}." in first.name
    first.write_bytes(second.read_bytes())
    assert sorted([load(3), load(0.5)]) == ["compiled", "loaded"]


@pytest.mark.parametrize("gone", ["numba.core.caching.Cache.cache_path", "numba.core.cpu.CPUTargetOptions"])
def test_kernels_run_and_are_cached_when_numbas_private_api_changes(load, monkeypatch, gone):
    monkeypatch.delattr(gone)
    assert (load(), load()) == ("compiled", "loaded")


def test_kernels_run_when_numba_calls_the_cache_in_another_way(load, monkeypatch):
    monkeypatch.setattr("interdep.framework.kernel_cache._CacheFiles.load", lambda: None)
    monkeypatch.setattr("interdep.framework.kernel_cache._CacheFiles.save", lambda: None)
    assert (load(), load()) == ("compiled", "compiled")
