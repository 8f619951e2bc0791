# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles and runs the shipped flowgraphs."""

import os
import subprocess
import sys

from support import ROOT

# Runs a generated Qt flowgraph until `done` holds. `graph` is its top block.
QT_DRIVER = """
import time
from PyQt5 import Qt
from {name} import {name}
application = Qt.QApplication([])
graph = {name}()
graph.start()
graph.show()
def wait_until(done):
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline, "gave up waiting"
        application.processEvents()
        time.sleep(0.01)
try:
{script}
finally:
    graph.stop()
    graph.wait()
"""


def run_in(folder, *command):
    """With a home of its own, so that GRC's cache and Qt's settings stay in `folder`."""
    home = {"HOME": str(folder), "XDG_CACHE_HOME": str(folder), "XDG_CONFIG_HOME": str(folder)}
    environment = os.environ | home | {"GRC_BLOCKS_PATH": str(ROOT / "grc")}
    result = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=240
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def compile_flowgraphs(folder, *paths):
    run_in(folder, "grcc", "--output", folder, *paths)


def drive_qt(folder, name, script):
    """`script` is indented code that may use `graph` and wait_until()."""
    driver = QT_DRIVER.format(name=name, script=script)
    return run_in(folder, "xvfb-run", "--auto-servernum", sys.executable, "-c", driver)
