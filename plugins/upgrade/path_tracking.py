"""Path tracking: a cubic Hermite predictor and Newton's corrector, as s goes from 1 at the start to 0 at the target.

spaces (3, k + 1, 9) and senders (3, k, 4) hold the target, the start less the target, and the instance at s.
"""

import math

import numpy as np

from ...stages.toolkit import helper, kernel

# A path is given up after this many steps.
_MOST_STEPS = 600
# The length in s of a path's first step, and the length below which it ends.
_FIRST_STEP = 0.02
_LEAST_STEP = 1e-13
# Rows of the state: the point and its tangent, the same one step before, and the point on trial.
_X, _TANGENT, _LAST_X, _LAST_TANGENT, _TRIAL = range(5)


@helper
def _squared_modulus(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@helper
def _move_to(s: float, instances: np.ndarray) -> None:
    """Interpolate the instance at s into instances[2]."""
    for row in range(instances.shape[1]):
        for column in range(instances.shape[2]):
            change = instances[1, row, column]
            instances[2, row, column] = instances[0, row, column] + complex(s * change.real, s * change.imag)


@helper
def _point(space: np.ndarray, which: int, state: np.ndarray, k: int) -> tuple[complex, ...]:
    """Evaluate the six entries of H and the three of b at the trial point, in the affine space `space[which]`."""
    a, b, c = space[which, k, 0], space[which, k, 1], space[which, k, 2]
    d, e, f = space[which, k, 3], space[which, k, 4], space[which, k, 5]
    u, v, w = space[which, k, 6], space[which, k, 7], space[which, k, 8]
    for m in range(k):
        x = state[_TRIAL, m]
        a, b, c = a + x * space[which, m, 0], b + x * space[which, m, 1], c + x * space[which, m, 2]
        d, e, f = d + x * space[which, m, 3], e + x * space[which, m, 4], f + x * space[which, m, 5]
        u, v, w = u + x * space[which, m, 6], v + x * space[which, m, 7], w + x * space[which, m, 8]
    return a, b, c, d, e, f, u, v, w


@helper
def _linearise(spaces: np.ndarray, senders: np.ndarray, state: np.ndarray, system: np.ndarray) -> None:
    """Write each equation's Jacobian, value and derivative by s into its row of `system`, at the trial point.

    With w = H^-1 (q + b), an equation changes by 2 w . (dq + db) - w' dH w - dD.
    """
    k = senders.shape[1]
    a, b, c, d, e, f, b0, b1, b2 = _point(spaces, 2, state, k)
    rate = _point(spaces, 1, state, k)
    i00, i01, i02 = d * f - e * e, c * e - b * f, b * e - c * d
    i11, i12, i22 = a * f - c * c, b * c - a * e, a * d - b * b
    determinant = a * i00 + b * i01 + c * i02
    inverse = determinant.conjugate() * (1 / _squared_modulus(determinant))
    for j in range(k):
        v0, v1, v2 = senders[2, j, 0] + b0, senders[2, j, 1] + b1, senders[2, j, 2] + b2
        x = (i00 * v0 + i01 * v1 + i02 * v2) * inverse
        y = (i01 * v0 + i11 * v1 + i12 * v2) * inverse
        z = (i02 * v0 + i12 * v1 + i22 * v2) * inverse
        x2, y2, z2 = x + x, y + y, z + z
        xx, xy, xz, yy, yz, zz = x * x, x2 * y, x2 * z, y * y, y2 * z, z * z
        for m in range(k):
            system[j, m] = (x2 * spaces[2, m, 6] + y2 * spaces[2, m, 7] + z2 * spaces[2, m, 8]) - (
                (xx * spaces[2, m, 0] + xy * spaces[2, m, 1] + xz * spaces[2, m, 2])
                + (yy * spaces[2, m, 3] + yz * spaces[2, m, 4] + zz * spaces[2, m, 5])
            )
        system[j, k] = v0 * x + v1 * y + v2 * z - senders[2, j, 3]
        system[j, k + 1] = (
            (x2 * (rate[6] + senders[1, j, 0]) + y2 * (rate[7] + senders[1, j, 1]) + z2 * (rate[8] + senders[1, j, 2]))
            - (xx * rate[0] + xy * rate[1] + xz * rate[2] + yy * rate[3] + yz * rate[4] + zz * rate[5])
            - senders[1, j, 3]
        )


@helper
def _eliminate(system: np.ndarray, k: int) -> None:
    """Solve the system for its last two columns in place, by Gauss-Jordan elimination with pivoting."""
    for column in range(k):
        pivot, size = column, _squared_modulus(system[column, column])
        for row in range(column + 1, k):
            if _squared_modulus(system[row, column]) > size:
                pivot, size = row, _squared_modulus(system[row, column])
        inverse = system[pivot, column].conjugate() * (1 / size)
        system[pivot, column] = system[column, column]
        for m in range(column + 1, k + 2):
            scaled = system[pivot, m] * inverse
            system[pivot, m] = system[column, m]
            for row in range(k):
                system[row, m] -= system[row, column] * scaled
            system[column, m] = scaled


@helper
def _newton(spaces: np.ndarray, senders: np.ndarray, state: np.ndarray, system: np.ndarray) -> float:
    """Take one Newton step of the trial point. Return the step's squared length, relative to the point's."""
    k = senders.shape[1]
    moved, size = 0.0, 1.0
    _linearise(spaces, senders, state, system)
    _eliminate(system, k)
    for m in range(k):
        state[_TRIAL, m] -= system[m, k]
        moved += _squared_modulus(system[m, k])
        size += _squared_modulus(state[_TRIAL, m])
    return moved / size


@helper
def _predict(state: np.ndarray, k: int, step: float, last_step: float) -> None:
    """Predict the trial point by the cubic through the last two points and their tangents; at first, by the tangent."""
    r = step / last_step if last_step > 0 else 0.0
    for m in range(k):
        tangent = state[_TANGENT, m]
        chord = (state[_X, m] - state[_LAST_X, m]) * (1 / max(last_step, 1e-300))
        bend = 0j if r == 0 else r * (tangent - chord) + r * (1 + r) * (tangent - 2 * chord + state[_LAST_TANGENT, m])
        state[_TRIAL, m] = state[_X, m] + step * (tangent + bend)


@helper
def _correct_last_point(
    s: float, spaces: np.ndarray, senders: np.ndarray, state: np.ndarray, system: np.ndarray
) -> None:
    """Take one more Newton step at the last good point, whose remaining error would spoil any step, however short."""
    k = senders.shape[1]
    _move_to(s, spaces)
    _move_to(s, senders)
    for m in range(k):
        state[_TRIAL, m] = state[_X, m]
    if _newton(spaces, senders, state, system) < 1:
        for m in range(k):
            state[_X, m], state[_TANGENT, m] = state[_TRIAL, m], system[m, k + 1]


@kernel
def track_paths(
    points: np.ndarray,
    arrived: np.ndarray,
    spaces: np.ndarray,
    senders: np.ndarray,
    contraction: float,
    state: np.ndarray,
    system: np.ndarray,
) -> None:
    """Move the points (n, k) in place from roots of the start to those of the target, as far as each gets.

    arrived: (n,) is set for the paths that reach a root.
    contraction: how fast Newton's steps are to shrink. A smaller value makes for shorter steps in s.
    state, system: scratch space.
    """
    k = senders.shape[1]
    for path in range(len(points)):
        for m in range(k):
            state[_X, m], state[_TANGENT, m] = points[path, m], 0
        s, step, last_step = 1.0, 0.0, 0.0
        for _ in range(_MOST_STEPS):
            _predict(state, k, step, last_step)
            _move_to(s - step, spaces)
            _move_to(s - step, senders)
            first = _newton(spaces, senders, state, system)
            second = _newton(spaces, senders, state, system)
            # The predictor's error, and with it this ratio, grows as the fourth power of the step.
            ratio = max(math.sqrt(second / (first + 1e-18)), 3 * math.sqrt(first)) / contraction
            growth = min(1 / math.sqrt(math.sqrt(ratio + 1e-9)), 2.0)
            if ratio < 3 or step == 0:
                for m in range(k):
                    state[_LAST_X, m], state[_LAST_TANGENT, m] = state[_X, m], state[_TANGENT, m]
                    state[_X, m], state[_TANGENT, m] = state[_TRIAL, m], system[m, k + 1]
                s, last_step = s - step, step
                step = min(step * growth if step > 0 else _FIRST_STEP, s)
            else:
                step *= growth * 0.8 if ratio < 50 else 0.3
                _correct_last_point(s, spaces, senders, state, system)
            if step < _LEAST_STEP:
                break
        if s == 0:
            for _ in range(8):
                if _newton(spaces, senders, state, system) < 1e-18:
                    arrived[path] = True
                    break
        for m in range(k):
            points[path, m] = state[_TRIAL if arrived[path] else _X, m]
