"""What the room's echoes say for and against the microphones' places."""

from dataclasses import dataclass

import numpy as np

from ..room import EchoSupport


@dataclass(frozen=True)
class EchoSummary:
    """What the room's echoes say of the microphones' present places. The defaults stand for no echoes.

    noise: that of the fit with echoes, in metres.
    sides_settled: whether they show on which side of a level walk each microphone is.
    confirm_all: whether echoes alone vouch for every microphone's place.
    vouched: the columns whose places they vouch for.
    shadowed: those of them that lack direct sound.
    missing: the columns that hear neither the echoes nor the direct sound that the others do.
    """

    noise: float = np.inf
    sides_settled: bool = False
    confirm_all: bool = False
    vouched: tuple[int, ...] = ()
    shadowed: tuple[int, ...] = ()
    missing: tuple[int, ...] = ()


def summarise_echoes(support: EchoSupport, present: np.ndarray) -> EchoSummary:
    """Summarise the room stage's record, for the columns (microphones,) where a microphone is still `present`."""

    def columns(mask: np.ndarray | None) -> tuple[int, ...]:
        return () if mask is None else tuple(np.flatnonzero(mask & present).tolist())

    return EchoSummary(
        noise=support.fit.noise if support.fit else np.inf,
        sides_settled=support.sides_settled,
        confirm_all=support.confirm_all,
        vouched=columns(support.vouched),
        shadowed=columns(support.shadowed),
        missing=columns(support.missing),
    )
