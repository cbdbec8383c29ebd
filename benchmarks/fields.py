"""Random simulated set-ups outdoors, and range logs. Outdoors, neither the temperature nor the wind is told."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from situations import Setup, recorded, scene_of

from micsurvey.pipeline.settings import Config
from micsurvey.stages.core.alignment import ranges


def weather(rng: np.random.Generator) -> tuple[float, np.ndarray]:
    """The speed of sound, and the wind (3,), in m/s."""
    return Config(temperature=rng.uniform(-2, 35)).speed, np.append(rng.normal(0, rng.choice([0.5, 2.5]), 2), 0)


def posts(count: int, spacing: float, rng: np.random.Generator) -> np.ndarray:
    """(count, 2) a rough grid."""
    side = int(np.ceil(count**0.5))
    return spacing * (np.column_stack(np.divmod(np.arange(count), side)) + rng.normal(0, 0.12, (count, 2)))


def field_table(
    seed: int, folder: Path, count: int, places: int, *, repeats: int = 1, reach: float = np.inf, mapped: bool = False
) -> Setup:
    """Seconds. Each place has errors of its own, and the ground rolls. reach: of a sound, in spacings."""
    rng = np.random.default_rng([seed, 2])
    (speed, wind), spacing = weather(rng), rng.uniform(12, 40)
    plan = posts(count, spacing, rng)
    spots = rng.uniform(plan.min(0) - spacing / 3, plan.max(0) + spacing / 3, (places, 2))
    waves, hills = rng.normal(size=(2, 3)) / (3 * spacing), rng.choice([0, 0.03]) * spacing * rng.normal(size=3)
    microphones, sources = (
        np.column_stack([points, np.sin(points @ waves + 1) @ hills + rng.uniform(*heights, len(points))])
        for points, heights in ((plan, (1, rng.choice([1.2, 2.5]))), (spots, (0.5, rng.choice([1.5, 4]))))
    )
    noise, lengths = np.exp(rng.uniform(*np.log([0.005, 0.1]))), ranges(sources, microphones)
    metres = lengths * speed / (speed + (microphones - sources[:, None]) @ wind / lengths)
    metres = np.where(lengths < reach * spacing, metres + rng.normal(0, noise, lengths.shape), np.nan)
    metres = metres.repeat(repeats, 0)[rng.permutation(places * repeats)]
    metres += rng.normal(0, noise / 2, metres.shape) + (rng.random(metres.shape) < 0.04) * rng.uniform(
        -5, 15, metres.shape
    )
    options: dict[str, object] = {"units": "s"}
    names = ",".join(f"mic{k + 1}" for k in range(count))
    np.savetxt(folder / "calls.csv", metres / speed, "%.8f", ",", header=names, comments="")
    if mapped:
        sigma = rng.choice([1, 2, 3])
        drawn = np.column_stack([plan + rng.normal(0, sigma, plan.shape), np.full(count, sigma)])
        np.savetxt(folder / "map.csv", drawn, "%.3f", ",", header="x,y,sigma", comments="")
        options["layout"] = folder / "map.csv"
    label = f"{count} recorders {spacing:.0f} m apart, {places} places, noise {1000 * noise:.0f} mm, "
    label += f"wind {np.linalg.norm(wind):.1f} m/s"
    return Setup(folder / "calls.csv", options, microphones, label + ", mapped" * mapped, any_scale=True)


def playbacks(seed: int, folder: Path) -> Setup:
    rng = np.random.default_rng([seed, 3])
    return field_table(seed, folder, rng.choice([9, 16, 25]), rng.integers(15, 40), mapped=bool(rng.random() < 0.4))


def few_places(seed: int, folder: Path) -> Setup:
    rng = np.random.default_rng([seed, 3])
    return field_table(
        seed, folder, 9, rng.integers(4, 10), repeats=rng.choice([1, 10]), mapped=bool(rng.random() < 0.4)
    )


def sparse(mapped: bool) -> Callable[[int, Path], Setup]:
    def build(seed: int, folder: Path) -> Setup:
        rng = np.random.default_rng([seed, 3])
        count = rng.choice([25, 36, 49])
        places, reach = count * rng.choice([4, 10]), rng.uniform(1.4, 1.9)
        return field_table(seed, folder, count, places, repeats=rng.choice([1, 3]), reach=reach, mapped=mapped)

    return build


def robot(seed: int, folder: Path) -> Setup:
    """Ranges from a robot on a floor, to anchors on stands."""
    rng = np.random.default_rng([seed, 2])
    count, hall, events = rng.choice([6, 8]), rng.uniform(10, 30, 2), 400
    anchors = np.column_stack(
        [hall * rng.uniform(-0.1, 1.1, (count, 2)), rng.uniform(0, rng.choice([0.3, 1.5]), count)]
    )
    turns = np.linspace(0, 1, events)[:, None] * rng.uniform(12, 30, 2) + rng.uniform(0, 7, 2)
    path, noise = (
        np.pad(hall * (0.5 + 0.45 * np.sin(turns)), ((0, 0), (0, 1))),
        np.exp(rng.uniform(*np.log([0.01, 0.2]))),
    )
    values = np.abs(ranges(path, anchors) + rng.normal(0, noise, (events, count)))
    return Setup(values, {"kind": "toa"}, anchors, f"{count} anchors, noise {1000 * noise:.0f} mm", on_floor=True)


def mutual_ranges(seed: int, folder: Path) -> Setup:
    """The anchors' distances from each other. In half of the set-ups, one is too long and one is missing."""
    rng = np.random.default_rng([seed, 2])
    count, spoilt = rng.choice([6, 7, 8, 10, 16]), rng.random() < 0.5
    anchors = rng.random((count, 3)) * [15, 12, rng.choice([0.2, 4, 4])]
    errors = np.triu(rng.normal(0, 0.02, (count, count)), 1)
    if spoilt:
        errors[1, 3], errors[0, 4] = rng.uniform(0.3, 2), np.nan
    label = f"{count} anchors{', spoilt' * spoilt}"
    return Setup(ranges(anchors, anchors) + errors + errors.T, {"kind": "toa"}, anchors, label)


def biased_ranges(seed: int, folder: Path) -> Setup:
    rng = np.random.default_rng([seed, 2])
    count, noise = rng.choice([6, 8, 12]), np.exp(rng.uniform(*np.log([0.005, 0.1])))
    anchors, sources = (rng.random((number, 3)) * [12, 9, 4] for number in (count, 300))
    values = ranges(sources, anchors) + rng.normal(0, noise, (300, count)) + rng.normal(-0.2, 0.2, count)
    return Setup(values, {"kind": "toa"}, anchors, f"{count} anchors, noise {1000 * noise:.0f} mm")


def field_audio(seed: int, folder: Path) -> Setup:
    rng = np.random.default_rng([seed, 3])
    speed, wind = weather(rng)
    sounds = [{"path": "stand", "sound": "sweep", "stops": 24, "seconds": 60}, {"sound": "claps", "seconds": 90}]
    air = {"outdoors": True, "furnished": False, "speed_of_sound": speed, "wind": wind[:2].tolist()}
    scene = scene_of(seed, aperture=round(rng.uniform(20, 50)), **air, **sounds[rng.integers(2)])
    return replace(recorded(scene, folder, config="outdoor")[0], surfaces=None, any_scale=True)


FIELDS: dict[str, tuple[int, Callable[[int, Path], Setup]]] = {
    "outdoors, audio": (1, field_audio),
    "outdoors, table of playbacks": (2, playbacks),
    "outdoors, table from few places": (1, few_places),
    "outdoors, sparse table with a map": (1, sparse(mapped=True)),
    "outdoors, sparse table": (1, sparse(mapped=False)),
    "ranges from a floor": (1, robot),
    "ranges with a bias for each anchor": (1, biased_ranges),
    "ranges between anchors": (1, mutual_ranges),
}
