"""The steps of Algorithm 2, compiled."""

import numpy as np

from riskclear.arrays import Floats
from riskclear.compiling import compiler


@compiler(fastmath=True)
def stream(
    errors: Floats,
    by_choice: Floats,
    offset: Floats,
    by_error: Floats,
    tail: Floats,
    reach: Floats,
    box: Floats,
    gain_box: Floats,
    curve_rows: Floats,
    knots: Floats,
    slopes: Floats,
    last_segment: np.ndarray,
    step: float,
    steps: int,
    seed: int,
    choice: Floats,
    gain: Floats,
    threshold: Floats,
    multiplier: Floats,
    segment: np.ndarray,
    sums: tuple[Floats, Floats, Floats, Floats, Floats],
) -> None:
    """Take `steps` steps in place, adding each iterate to `sums`. `Stream` says what the arrays are.

    Row 0 is the cost's deviation, whose multiplier stays 1; every other row is a limit.
    """
    choice_sum, gain_sum, multiplier_sum, slope_sum, exposure_sum = sums
    rows, choices = by_choice.shape
    movers, farms = gain.shape
    # Transposed, so that the innermost loops run along the rows, which are many where choices and farms are few.
    per_choice, per_error = np.ascontiguousarray(by_choice.T), np.ascontiguousarray(by_error.T)
    values, pull = np.empty(rows), np.zeros(choices)
    state = np.uint64(seed) | np.uint64(1)
    for _ in range(steps):
        for half in range(2):
            # xorshift64*, which costs a tenth of numpy's generator.
            state ^= state >> np.uint64(12)
            state ^= state << np.uint64(25)
            state ^= state >> np.uint64(27)
            bits = (state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(32)
            sample = (bits * np.uint64(len(errors))) >> np.uint64(32)
            for row in range(rows):
                values[row] = offset[row]
            for j in range(farms):
                error = errors[sample, j]
                for row in range(rows):
                    values[row] += per_error[j, row] * error
            for i in range(choices):
                level = choice[i]
                for j in range(farms if i < movers else 0):
                    level -= gain[i, j] * errors[sample, j]
                for row in range(rows):
                    values[row] += per_choice[i, row] * level
                values[0] -= per_choice[i, 0] * choice[i]
            if half == 1:  # (3.11)
                for row in range(1, rows):
                    excess = threshold[row] + tail[row] * max(values[row] - threshold[row], 0.0)
                    multiplier[row] = max(multiplier[row] + step * excess, 0.0)
                    multiplier_sum[row] += multiplier[row]
                continue
            for row in range(rows):  # (3.9), and (3.10) with the multiplier that Bose et al. leave out
                if multiplier[row] <= 0:
                    continue
                weight = multiplier[row] * tail[row] if values[row] >= threshold[row] else 0.0
                threshold[row] = min(max(threshold[row] - step * (multiplier[row] - weight), -reach[row]), reach[row])
                for j in range(farms):
                    exposure = weight * errors[sample, j]
                    exposure_sum[row, j] += exposure
                    for i in range(movers):
                        gain[i, j] += step * exposure * by_choice[row, i]
                for i in range(choices if row else 0):
                    pull[i] += weight * by_choice[row, i]
            # (3.8), with the nominal cost's gradient read off each curve.
            for curve in range(len(curve_rows)):
                output = curve_rows[curve, choices]
                for i in range(choices):
                    output += curve_rows[curve, i] * choice[i]
                while segment[curve] < last_segment[curve] and output > knots[segment[curve] + 1]:
                    segment[curve] += 1
                while output < knots[segment[curve]]:
                    segment[curve] -= 1
                slope_sum[curve] += slopes[segment[curve]]
                for i in range(choices):
                    pull[i] += slopes[segment[curve]] * curve_rows[curve, i]
            for i in range(choices):
                choice[i] = min(max(choice[i] - step * pull[i], box[0, i]), box[1, i])
                choice_sum[i] += choice[i]
                pull[i] = 0.0
            for i in range(movers):
                for j in range(farms):
                    gain[i, j] = min(max(gain[i, j], -gain_box[i]), gain_box[i])
                    gain_sum[i, j] += gain[i, j]
