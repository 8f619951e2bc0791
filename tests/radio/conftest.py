# SPDX-License-Identifier: GPL-3.0-or-later
import pytest

from soft_radio import SoftRadio


@pytest.fixture
def radio(tmp_path):
    return SoftRadio(tmp_path)
