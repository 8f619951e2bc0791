# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import site
from pathlib import Path

import pytest
from gnuradio import loam
from hypothesis import settings
from hypothesis.internal import scrutineer

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")
# Hypothesis draws constants from our own modules. It would take Debian's dist-packages for ours
# too, and spend ten seconds of each worker on parsing SciPy and SymPy.
getattr(scrutineer, "SITE_PACKAGES_DIRS", set()).update(map(Path, site.getsitepackages()))

# A shell starts a background job with Ctrl-C ignored, and commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=loam.simd_targets())
def simd(request):
    """Runs a test once on each instruction set that this CPU has."""
    loam.use_simd_target(request.param)
    yield request.param
    loam.use_simd_target(loam.simd_targets()[0])
