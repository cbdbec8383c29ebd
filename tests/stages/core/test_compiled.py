import numba
from numba.core import caching

from micsurvey.stages.core.compiled import _quick_loader, kernel


def doubled(value):
    return 2 * value


def test_a_full_disk_only_costs_the_cache(monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert kernel(doubled)(21) == 42


def test_this_numba_still_has_the_private_cache_that_quick_loading_uses():
    """If this fails, runs are still right but start more slowly: adapt `_quick_loader`, or keep the upper bound."""
    cache, compiled = caching.FunctionCache(doubled), numba.njit(doubled)
    compiled(21)
    cache.save_overload((numba.int64,), compiled.overloads[(numba.int64,)])

    def slow(*arguments):
        raise AssertionError("Numba readied its whole compiler")

    cache.load_overload = slow
    assert _quick_loader(cache)((numba.int64,), compiled.targetctx).entry_point(21) == 42
    assert isinstance(kernel(doubled)._cache, caching.FunctionCache)
