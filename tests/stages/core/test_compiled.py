from numba.core import caching

from micsurvey.stages.core.compiled import kernel


def doubled(value):
    return 2 * value


def test_a_full_disk_only_costs_the_cache(monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert kernel(doubled)(21) == 42
