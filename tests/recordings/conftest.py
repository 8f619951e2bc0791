# SPDX-License-Identifier: GPL-3.0-or-later
import pytest


@pytest.fixture
def save(tmp_path):
    """Writes bytes to a file, and gives its path."""

    def write(content, name="recording"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write
