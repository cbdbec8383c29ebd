"""The public `judge`, which composes the diagnostics, the change detector and the verdict."""

import numpy as np
from helpers import arrivals_at, fit_from, scattered, smooth_path

from micsurvey.stages import Adjustment, judge
from micsurvey.stages.change_points import ChangePoint
from micsurvey.stages.fitting import covariances
from micsurvey.stages.room.support import with_echo_support


def test_a_knock_that_only_the_echoes_showed_reaches_the_verdict():
    points, rng = scattered()[1], np.random.default_rng(0)
    fit = fit_from(points, arrivals_at(points, smooth_path(120)), times=np.arange(120) / 4)
    direct = Adjustment(None, fit, fit, covariances(fit, rng))
    assert judge(direct, rng).findings == []
    knocked = with_echo_support(direct, late_move=ChangePoint("move", (3,), 27.0, 0.2))
    (finding,) = judge(knocked, rng).findings
    assert (finding.code, finding.channels[0].name, finding.values["time"]) == ("suspected_move", "mic4", 27.0)
