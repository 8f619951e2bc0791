# SPDX-License-Identifier: GPL-3.0-or-later
"""The live window, on a virtual screen."""

import os
import sys

from flowgraphs import run_in
from support import assert_one_line_error, loam_command

# Runs `loam demo --live`, and takes a step of user() whenever the window has been drawn.
USER = """
import re, sys
import numpy as np
from gnuradio.loam import cli
from gnuradio.loam.station import window as module
from PyQt5 import Qt

def blue_pixels(plot):
    image = plot.widget.grab().toImage().convertToFormat(Qt.QImage.Format_RGB32)
    pixels = np.frombuffer(image.bits().asstring(image.byteCount()), np.uint32)
    return np.sum(pixels & 0xFFFFFF == int(module.BLUE[1:], 16))

def user(window):
    lo, offset, snr, doppler = window.findChildren(Qt.QDoubleSpinBox)
    def shows(pattern):
        labels = window.state, window.figures, window.trouble
        while not re.search(pattern, " ".join(label.text() for label in labels)):
            yield
    yield from shows(r"Receiving: LOAM, order \\d+, ldpc.* kbit/s · SNR 2[345]")
    plots = window.trace, window.spectrum, window.levels, window.snr, window.goodput, window.c
    while min(map(blue_pixels, plots)) < 20:
        yield
    screen = Qt.QApplication.primaryScreen().geometry()
    assert screen.contains(window.geometry())
    assert all(window.rect().contains(plot.widget.geometry()) for plot in plots)
    assert "% of clipping" in window.trace.sink.title()
    snr.setValue(15)
    offset.setValue(3)
    yield from shows(r"Receiving.*SNR 1[456].*LO offset 3 Hz")
    snr.setValue(-10)
    yield from shows("Clipping: ")
    window.close()

def refresh(window, trouble, draw=module.Window.refresh):
    draw(window, trouble)
    next(vars(window).setdefault("steps", user(window)), None)

module.Window.refresh = refresh
sys.exit(cli.main(["demo", "--live"]))
"""


def test_the_demo_draws_and_follows_its_sliders(tmp_path):
    screen = "xvfb-run", "--auto-servernum", "--server-args=-screen 0 1366x768x24"
    assert "of test traffic" in run_in(tmp_path, *screen, sys.executable, "-c", USER)


def test_with_no_display_it_says_so():
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name} | {
        "QT_QPA_PLATFORM": "xcb"
    }
    assert_one_line_error(loam_command("link", "--test", "--live", env=environment), "no display")
