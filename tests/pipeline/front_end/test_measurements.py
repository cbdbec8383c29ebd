"""What is told of the channels once their arrivals are known."""

from types import SimpleNamespace

import numpy as np
from helpers import arrivals_at, scattered, smooth_path

from micsurvey.pipeline.front_end import measurements
from micsurvey.stages.core import Arrivals


def test_a_channel_that_hears_nothing_is_not_called_inverted(monkeypatch):
    monkeypatch.setattr(measurements, "range_image", lambda *_: None)
    values = arrivals_at(scattered()[1], smooth_path(200))
    values[3:, 2] = np.nan
    peaks = SimpleNamespace(runs=None, inverted=np.isin(np.arange(8), [2, 5]))
    matches = SimpleNamespace(arrivals=Arrivals(values), peaks=peaks, fixed_share=0.0)
    channels = SimpleNamespace(live=np.arange(8), with_faults=list)
    assert measurements.from_matches(channels, None, peaks, matches, None).channels == [5]
