# SPDX-License-Identifier: GPL-3.0-or-later
"""The maths again in plain NumPy and SciPy, sharing no code with the module."""

import numpy as np
from scipy.special import i0e, logsumexp

# order, |b|, regime, min_distance, lowest amplitude, SNR in dB, SER nearest, SER ML,
# first ML threshold: computed independently for h = 1 and power 1.
TABLE = [
    (2, 0, "lo-free", 1.414213562, 0.000000000, 11, 9.895532e-04, 4.985811e-04, 0.779451923),
    (2, 0.6, "weak", 1.880624847, 0.000000000, 8, 2.031270e-03, 1.047200e-03, 1.046495866),
    (2, 1.2, "strong", 2.000000000, 0.200000000, 7, 1.321564e-03, 1.078712e-03, 1.262910560),
    (2, 3, "strong", 2.000000000, 2.000000000, 7, 8.109038e-04, 7.977889e-04, 3.017339822),
    (4, 0, "lo-free", 0.534522484, 0.000000000, 19, 1.313365e-03, 8.603553e-04, 0.297028515),
    (4, 0.6, "weak", 0.756121406, 0.000000000, 16, 1.291484e-03, 8.456168e-04, 0.420069768),
    (4, 1.2, "weak", 0.886811566, 0.000000000, 14, 2.797837e-03, 1.874664e-03, 0.498704391),
    (4, 3, "strong", 0.894427191, 1.658359214, 14, 1.156965e-03, 1.152652e-03, 2.110378273),
    (16, 0, "lo-free", 0.113592367, 0.000000000, 32, 1.626062e-03, 1.430196e-03, 0.063682694),
    (16, 0.6, "weak", 0.165904919, 0.000000000, 29, 1.117079e-03, 9.779825e-04, 0.092477426),
    (16, 1.2, "weak", 0.204494935, 0.000000000, 27, 1.420344e-03, 1.247155e-03, 0.114399437),
    (16, 3, "strong", 0.216930458, 1.373021566, 27, 5.579030e-04, 5.577644e-04, 1.481824137),
    (64, 0, "lo-free", 0.027384416, 0.000000000, 45, 6.020243e-04, 5.798241e-04, 0.015163476),
    (64, 0.6, "weak", 0.040265764, 0.000000000, 41, 1.460924e-03, 1.411457e-03, 0.022577769),
    (64, 1.2, "weak", 0.050107956, 0.000000000, 39, 1.657352e-03, 1.601969e-03, 0.028154350),
    (64, 3, "strong", 0.054133196, 1.294804320, 39, 6.359407e-04, 6.359304e-04, 1.321894731),
]


def log_likelihoods(samples, amplitudes, noise_power):
    z = np.asarray(samples, float)[:, None]
    return -((z - amplitudes) ** 2) / noise_power + np.log(i0e(2 * z * amplitudes / noise_power))


def llrs(samples, amplitudes, noise_power, max_log=False):
    metrics = log_likelihoods(samples, amplitudes, noise_power)
    metrics -= metrics.max(axis=1, keepdims=True)
    total = np.max if max_log else logsumexp
    columns = []
    for bit in reversed(range(len(amplitudes).bit_length() - 1)):
        ones = (np.arange(len(amplitudes)) >> bit) & 1 == 1
        columns.append(total(metrics[:, ones], axis=1) - total(metrics[:, ~ones], axis=1))
    return np.stack(columns, axis=1)


def philox(counter, key):
    """Philox4x32-7 on four arrays of counter words and two key words."""
    a, b, c, d = (np.asarray(word, np.uint64) for word in np.broadcast_arrays(*counter))
    low, half = np.uint64(0xFFFFFFFF), np.uint64(32)
    for step in range(7):
        key0 = np.uint64((key[0] + step * 0x9E3779B9) % 2**32)
        key1 = np.uint64((key[1] + step * 0xBB67AE85) % 2**32)
        left, right = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b, c, d = (right >> half) ^ b ^ key0, right & low, (left >> half) ^ d ^ key1, left & low
    return [word.astype(np.int64) for word in (a, b, c, d)]


def unit_noise(seed, start, count):
    index = np.uint64(start) + np.arange(count, dtype=np.uint64)
    key = (seed % 2**32, seed >> 32)

    def draw(counter, stream):
        return philox((counter & np.uint64(0xFFFFFFFF), counter >> np.uint64(32), stream, 0), key)

    words, more = draw(index >> np.uint64(1), 0), draw(index, 1)
    odd = (index & np.uint64(1)).astype(bool)
    radius, angle = np.where(odd, words[2], words[0]), np.where(odd, words[3], words[1])
    fraction = np.where(radius // 2 < 4096, (more[0] * 2**20 + (more[1] >> 12) + 0.5) / 2**52, 0.5)
    size = np.sqrt(-np.log((radius // 2 + fraction) / 2**31)) * (1 - 2 * (radius % 2))
    return size * np.exp(1j * np.pi * angle.astype(np.int32) / 2**32)
