# SPDX-License-Identifier: GPL-3.0-or-later
import signal

import pytest
from gnuradio import loam
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

# A shell starts a background job with Ctrl-C ignored, and commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=loam.simd_targets())
def simd(request):
    """Runs a test once on each instruction set that this CPU has."""
    loam.use_simd_target(request.param)
    yield request.param
    loam.use_simd_target(loam.simd_targets()[0])
