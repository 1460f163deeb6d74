"""Few weighted values that give a smooth function nearly the same sum as many values do."""

import numpy as np


def condensed(values: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights of Gauss's two-point rule, in each bin of this width.

    That keeps each bin's moments up to the third, so one or two values stay as they are.
    """
    bins, counts = np.unique(values // width, return_inverse=True, return_counts=True)[1:]

    def mean_of(own: np.ndarray) -> np.ndarray:
        return np.bincount(bins, own) / counts

    mean = mean_of(values)
    variance, third = (mean_of((values - mean[bins]) ** power) for power in (2, 3))
    varies = variance > (1e-6 * width) ** 2
    lean = third[varies] / variance[varies] / 2
    reach = np.sqrt(variance[varies] + lean**2)
    middle, low, high = mean[varies] + lean, (1 + lean / reach) / 2, (1 - lean / reach) / 2
    return (
        np.concatenate([mean[~varies], middle - reach, middle + reach]),
        np.concatenate([counts[~varies], counts[varies] * low, counts[varies] * high]),
    )
