# SPDX-License-Identifier: GPL-3.0-or-later
"""Damaged files give samples or a message, soon and in little memory. LOAM_FUZZ tries more."""

import os
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat, wavfile

from recordings.writers import (
    COUNTS,
    TIMES,
    VOLTS,
    file_meta_sink,
    iq_tar,
    keysight,
    labview,
    lecroy,
    rigol,
    rohde_schwarz,
    siglent,
    tektronix,
    tektronix_wfm,
    wv,
)

A, B = VOLTS
HUGE = 2**31 - 8


def faults(folder, copies, seed=0):
    script = Path(__file__).with_name("mutate.py")
    command = [sys.executable, script, str(seed), str(copies), *sorted(folder.iterdir())]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("seed", range(int(os.environ.get("LOAM_FUZZ", "1"))))
def test_damaged_copies(tmp_path, seed):
    contents = {
        "keysight": keysight([("1", 1, {1: A}), ("1", 2, {2: A, 3: B})]),
        "rigol": keysight([("CH1", 0, {1: A}), ("CH2", 0, {1: B})], b"RG03"),
        "lecroy": lecroy(COUNTS[0], segments=2),
        "tektronix": tektronix(COUNTS[0]) * 2,
        "tektronix_text": tektronix(COUNTS[0], None),
        "tektronix_wfm": tektronix_wfm(COUNTS, notes=b"IQ_span"),
        "rigol_wfm": rigol(COUNTS[0]),
        "siglent": siglent({1: COUNTS[0], 3: COUNTS[1]}, 4, words=True),
        "siglent_first": siglent({2: COUNTS[0]}, None),
        "analyser.iq.tar": iq_tar(VOLTS.T.reshape(-1, 1, 2)),
        "generator": wv(COUNTS),
        "labview": labview("Multi", segments=2),
        "lists.txt": str({"t": TIMES.tolist(), "v": A.tolist()}).encode(),
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    rohde_schwarz(tmp_path, COUNTS, 1, 2)
    file_meta_sink(tmp_path / "meta", A)
    variables = {"t": TIMES, "iq": A + 1j * B, "fs": 5, "unit": "V"}
    savemat(tmp_path / "4.mat", variables, format="4")
    savemat(tmp_path / "5.mat", {"run": variables})
    savemat(tmp_path / "7.mat", {"run": variables}, do_compression=True)
    wavfile.write(tmp_path / "sound.wav", 8000, VOLTS.T)
    unclosed = bytearray((tmp_path / "sound.wav").read_bytes())
    start = unclosed.index(b"data") + 4
    unclosed[4:8] = unclosed[start : start + 4] = bytes(4)
    (tmp_path / "unclosed.wav").write_bytes(unclosed)
    np.save(tmp_path / "matrix.npy", [TIMES, A, B])
    np.savetxt(tmp_path / "table.csv", np.transpose([TIMES, A]), "%g", ",", header="dt=4e-7\nt,u")
    assert faults(tmp_path, 40, seed) == ""


def test_sizes_that_lie_and_files_that_swell_are_refused(tmp_path):
    def patched(content, layout, *places):
        content = bytearray(content)
        for offset, value in places:
            struct.pack_into(layout, content, offset, value)
        return content

    scope = keysight([("1", 0, {1: A})])
    savemat(tmp_path / "a.mat", {"v": A})
    matlab = (tmp_path / "a.mat").read_bytes()
    zeros = 80 * 2**20
    variable = patched(matlab[128:184], "<I", (4, zeros + 48), (36, zeros // 4), (52, zeros))
    packed = zlib.compress(variable + bytes(zeros), 1)
    contents = {
        "points": patched(scope, "<i", (24, HUGE)),
        "points_and_bytes": patched(scope, "<i", (24, HUGE // 4), (160, HUGE)),
        "waveforms": patched(scope, "<i", (8, HUGE)),
        "lecroy": lecroy(COUNTS[0], at_116=("i", HUGE // 2), at_60=("i", HUGE), at_128=("i", 0)),
        "tektronix": tektronix(COUNTS[0]).replace(b"#3600", b"#9999999998"),
        "a.mat": patched(matlab, "<i", (164, HUGE)),
        "zeros.mat": matlab[:128] + struct.pack("<II", 15, len(packed)) + packed,
        "name.tdms": struct.pack("<4sIIQQII", b"TDSm", 14, 4713, 99, 99, 1, HUGE) + bytes(99),
        "header.npy": b"\x93NUMPY\2\0" + struct.pack("<I", HUGE),
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    with h5py.File(tmp_path / "empty.h5", "w") as file:
        file.create_dataset("v", (2**36,), "f4", chunks=True)
    for name, member in [("zeros.npz", "v.npy"), ("zeros.xlsx", "xl/worksheets/sheet1.xml")]:
        with zipfile.ZipFile(
            tmp_path / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive:
            archive.writestr(member, bytes(zeros))
    book = openpyxl.Workbook()
    for row in range(1, 100):
        book.active.cell(row, 16000, 1)
    book.save(tmp_path / "wide.xlsx")
    assert faults(tmp_path, 0) == ""
