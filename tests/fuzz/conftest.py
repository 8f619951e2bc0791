# SPDX-License-Identifier: GPL-3.0-or-later
import os
import random

import pytest


@pytest.fixture(params=range(int(os.environ.get("LOAM_FUZZ", "1"))))
def draw(request):
    """Runs a test once for each of LOAM_FUZZ seeds."""
    return random.Random(request.param)
