"""kymatio's filter bank, as taps in time.

kymatio defines the filters by their spectra. They are Gaussians, so the taps have a closed form,
which spares each worker the import of kymatio and SciPy's FFT. Tests hold the two together.
Frequencies are in cycles per sample, and the symbols are kymatio's.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

SIGMA_0 = 0.1
ALPHA = 5.0
REACH = math.sqrt(2 * math.log(1e4))
"""Standard deviations at which a Gaussian is cut: there it is 1e-4 of its peak."""

HALFBAND_PASS = 0.125
HALFBAND_REACH = 11


@dataclass(frozen=True)
class Filter:
    """A Morlet wavelet, or with `xi` = 0 the Gaussian low-pass."""

    xi: float
    sigma: float

    @property
    def j(self) -> int:
        """kymatio keeps one in 2**j samples of this filter's output."""
        return math.floor(-math.log2(min(self.xi + ALPHA * self.sigma, 0.5))) - 1

    @property
    def deepest_level(self) -> int:
        """How often the input can pass the half-band filter with this filter's band intact."""
        top = self.xi + REACH * self.sigma
        return max(0, math.floor(math.log2(2 * HALFBAND_PASS / top)))

    def reach(self, level: int) -> int:
        """The taps on each side of the centre, for a signal decimated by 2**level."""
        return math.ceil(REACH * self._width / 2**level)

    def taps(self, level: int, reach: int | None = None) -> NDArray[Any]:
        """Taps 0, 1, ... for a signal decimated by 2**level. Tap -t is the conjugate of tap t."""
        # The norm is that of the whole filter at the full rate.
        norm = np.abs(self._shape(0, math.ceil(7 * self._width))).sum()
        reach = reach or self.reach(level)
        return self._shape(level, reach)[reach:] * 2**level / norm

    @property
    def _width(self) -> float:
        return 1 / (2 * math.pi * self.sigma)

    def _shape(self, level: int, reach: int) -> NDArray[Any]:
        t = np.arange(-reach, reach + 1) * 2.0**level
        envelope = np.exp(-2 * (math.pi * self.sigma * t) ** 2)
        if not self.xi:
            return envelope
        wave = np.exp(2j * math.pi * self.xi * t)
        # Taken over the cut filter, so that an electrode's offset still cancels.
        kappa = (envelope * wave.real).sum() / envelope.sum()
        return envelope * (wave - kappa)


def lowpass(J: int) -> Filter:
    return Filter(0.0, SIGMA_0 / 2**J)


def wavelets(J: int, Q: int) -> list[Filter]:
    """From high to low: Q to the octave, then evenly spaced once they are as narrow as allowed."""
    narrowest = lowpass(J).sigma
    ratio = 2 ** (1 / Q)
    xi = max(1 / (1 + 2 ** (3 / Q)), 0.35)
    sigma = xi * (ratio - 1) / (ratio + 1) / math.sqrt(math.log(2))
    bank = []
    if sigma <= narrowest:
        xi = sigma
    else:
        bank.append(Filter(xi, sigma))
        while sigma > narrowest * ratio:
            xi, sigma = xi / ratio, sigma / ratio
            bank.append(Filter(xi, sigma))
    return bank + [Filter(xi - q / Q * xi, narrowest) for q in range(1, Q)]


def halfband() -> NDArray[np.float64]:
    """Taps 1, 3, ... of the filter that precedes each halving. Tap 0 is 1/2 and the rest are 0.

    A least-squares fit to 1 up to `HALFBAND_PASS`; by symmetry it is 0 on the band that aliases
    there. The weight makes it most exact near 0 Hz, where EEG has most power.
    """
    frequencies = np.linspace(0, HALFBAND_PASS, 64)
    weights = 1 / (frequencies + 0.01)
    odd = np.arange(1, HALFBAND_REACH + 1, 2)
    response = 2 * np.cos(2 * math.pi * np.outer(frequencies, odd))
    return np.linalg.lstsq(response * weights[:, np.newaxis], 0.5 * weights)[0]
