"""The causes whose words depend too much on their values for a format string, mostly because they hold a list."""

from ..core import Finding
from .quantities import length, moment

# A longer list of a player's breaks would hide the other warnings.
_MOST_BREAKS = 4


def misfitting_channels(finding: Finding) -> str:
    """Word each channel's share of inliers, against the usual share."""
    shares = zip(finding.channels, finding.values["inlier_shares"])
    parts = [f"{share:.0%} of the arrivals at {channel.name}" for channel, share in shares]
    return f"Only {' and '.join(parts)} fit, against {finding.values['usual_share']:.0%} elsewhere."


def range_biases(finding: Finding) -> str:
    """Word by how much each anchor's distances are too long or too short."""
    biases = zip(finding.channels, finding.values["biases"])
    parts = [f"{channel.name} {length(abs(bias))} too {'long' if bias > 0 else 'short'}" for channel, bias in biases]
    return f"Each anchor's distances have a bias, which the fit allows for: {'; '.join(parts)}."


def channel_delays(finding: Finding) -> str:
    """Word the channels' delays, once for each group of equal ones: in `samples` for audio, or else in `metres`."""
    in_samples = "samples" in finding.values
    delays = finding.values["samples" if in_samples else "metres"]
    parts = []
    for delay in sorted(set(delays)):
        names = [channel.name for channel, its_delay in zip(finding.channels, delays) if its_delay == delay]
        amount = f"{abs(delay):.1f} samples" if in_samples else length(abs(delay))
        parts.append(
            f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} {amount} {'late' if delay > 0 else 'early'}"
        )
    return f"The channels have unequal delays, which the fit allows for: {'; '.join(parts)}."


def _swaps(finding: Finding, key: str) -> str:
    """Word a wiring, given as pairs of channel numbers: a channel, and the one in whose drawn place it stands."""
    names, places = dict(finding.channels), dict(finding.values[key])
    pairs = [f"{names[a]} and {names[b]}" for a, b in places.items() if a < b and places[b] == a]
    cycles = [f"{names[a]} is in the place of {names[b]}" for a, b in places.items() if places[b] != a]
    return "; ".join(pairs + cycles)


def swapped_channels(finding: Finding) -> str:
    """Word which cables are crossed."""
    return (
        f"Channels are swapped: {_swaps(finding, 'wiring')}. "
        "Each channel is given the position of the microphone that it really recorded."
    )


def ambiguous_swap(finding: Finding) -> str:
    """Word two ways of crossing cables that the sound cannot tell apart."""
    return (
        f"Channels are swapped: {_swaps(finding, 'wiring')}, as the positions assume; or else "
        f"{_swaps(finding, 'other_wiring')}. These are mirror images, which sound cannot tell apart."
    )


def reordered_channels(finding: Finding) -> str:
    """Word a change in the order of the channels. `carriers` numbers the channel in which each one went on."""
    names, carriers = dict(finding.channels), finding.values["carriers"]
    if slots := finding.values.get("slots"):
        first, its_carrier = finding.channels[0].name, names[carriers[0]]
        how = f"each went {slots} slot(s) on, so that the microphone of {first} is in {its_carrier}"
    else:
        how = ", ".join(f"{channel.name} went to {names[to]}" for channel, to in zip(finding.channels, carriers))
    return (
        f"The channels changed order at {moment(finding.values)}: {how}. "
        "Both parts were used, and the result keeps the order that the channels had at the start."
    )


def move(finding: Finding) -> str:
    """Word how far a microphone moved and when, with the error of that distance if it is over a tenth."""
    distance, error = finding.values["distance"], finding.values["sigma"]
    margin = f" (give or take {length(error)})" if error > distance / 10 else ""
    return f"moved by {length(distance)}{margin} at {moment(finding.values)}"


def moved_microphone(finding: Finding) -> str:
    """Word a move that the fit allows for."""
    return (
        f"{finding.channels[0].name} {move(finding)}. "
        "Its last position is given, and result.json also has the earlier one."
    )


def player_breaks(finding: Finding) -> str:
    """Word a player's `breaks`, each of which has a `kind`, a `time` and, unless it is a restart, its `seconds`."""
    verbs = {"skip": "skipped", "pause": "paused for", "repeat": "went back"}
    breaks = finding.values["breaks"]
    parts = []
    for entry in breaks[:_MOST_BREAKS]:
        if entry["kind"] == "restart":
            parts.append(f"started again at {entry['time']:.1f} s")
        else:
            seconds = entry["seconds"]
            amount = f"{1000 * seconds:.1f} ms" if seconds < 0.1 else f"{seconds:.2f} s"
            parts.append(f"{verbs[entry['kind']]} {amount} at {entry['time']:.1f} s")
    if len(breaks) > _MOST_BREAKS:
        parts.append(f"and broke off {len(breaks) - _MOST_BREAKS} more times")
    return f"The player {', '.join(parts)}. Every part was used."


def masked_source(finding: Finding) -> str:
    """Word what masks the source, in how much of the sound it was followed, and how loud it was there."""
    values = finding.values
    cause = {
        "reverberation": "Reverberation of about {reverberation_seconds:.1f} s masks the source.",
        "noise_or_reverberation": (
            "Noise or reverberation masks the source: "
            "the loud moments are only {above_floor_db:.0f} dB above the quietest."
        ),
        "weak_direct_sound": "Echoes or other noises mask the source's direct sound.",
    }[finding.code].format(**values)
    followed = f"It could be followed in only {values['followed_share']:.0%} of the sound"
    if (direct := values.get("direct_db")) is None:
        return f"{cause} {followed}."
    return (
        f"{cause} {followed}, and even there it is {abs(direct):.0f} dB {'below' if direct < 0 else 'above'} the rest."
    )
