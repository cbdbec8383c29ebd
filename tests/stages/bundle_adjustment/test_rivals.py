import numpy as np
from helpers import arrivals_at, directions

from micsurvey.stages import Arrivals, Hypothesis, Minimum
from micsurvey.stages.bundle_adjustment import rivals
from micsurvey.stages.fitting import Model, as_nodes, place_events


def test_a_distant_fit_that_grew_to_its_limit_is_no_rival(monkeypatch):
    points, rng = 0.1 * directions(8, 1), np.random.default_rng(0)
    model = Model.of(Arrivals(arrivals_at(points, 30 * directions(60), noise=0.001)), distant=True)
    fits = [place_events(model, as_nodes(growth * points), rng, 0.003) for growth in (1, 1.5, 3.5)]
    monkeypatch.setattr(rivals, "rules_out", lambda *fits: False)
    winner, left = rivals._best_and_rivals([Minimum(fit, Hypothesis(points), "") for fit in fits])
    assert (winner.fit is fits[0], [fit is fits[1] for fit in left]) == (True, [True])
