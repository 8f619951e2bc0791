# SPDX-License-Identifier: GPL-3.0-or-later
"""For tools/checks/instruments: other people's clients get from the software instruments what
gr-loam's drivers get. The argument is the folder in which the clients are installed."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import loam
from gnuradio.loam.instruments.oscilloscope import Oscilloscope

import soft_instruments as soft

TONE = 0.7 * np.exp(2j * np.pi * np.arange(1000) / 50) * np.hanning(1000)
CODE = 1 / 32767


def pymeasure_infiniivision(resource):
    from pymeasure.instruments.keysight import KeysightDSOX1102G

    scope = KeysightDSOX1102G(resource, read_termination="\n", write_termination="\n")
    volts, preamble = scope.download_data("channel1", 1000)
    return volts, preamble["xincrement"]


def qcodes_tektronix(resource):
    from qcodes.instrument_drivers.tektronix import TektronixDPO7000

    waveform = TektronixDPO7000("tektronix", resource).channel[0].waveform
    return waveform.trace(), waveform.x_increment()


def qcodes_rigol(resource):
    from qcodes.instrument_drivers.rigol import RigolDS1074Z

    scope = RigolDS1074Z("rigol", resource)
    return scope.channels[0].trace(), scope.waveform_xincrem()


def rsinstrument_rtb(resource):
    from RsInstrument import BinFloatFormat, RsInstrument

    scope = RsInstrument(resource, id_query=False, options="SelectVisa=socket")
    scope.bin_float_numbers_format = BinFloatFormat.Single_4bytes
    start, stop, length, _ = scope.query_bin_or_ascii_float_list("CHAN1:DATA:HEAD?")
    return scope.query_bin_or_ascii_float_list("CHAN1:DATA?"), (stop - start) / (length - 1)


def check_oscilloscope(model, client, length):
    bench = soft.Bench()
    bench.seconds = length / bench.scope_rate
    bench.play(TONE)
    device = soft.Oscilloscope(model, bench)
    with Oscilloscope(device.resource) as ours:
        volts, rate = ours.capture()
    theirs, interval = client(device.resource)
    report(f"{client.__name__}, volts", theirs, volts, 1e-5)
    report(f"{client.__name__}, rate", interval * rate, 1, 1e-6)


def check_wv(folder):
    from rskfd import ReadWv
    from RsSmw import RsSmw

    ours, theirs = str(folder / "ours.wv"), str(folder / "theirs.wv")
    loam.write_waveform(ours, TONE, 2.5e6)
    samples, rate = ReadWv(ours)
    report("rskfd, samples of our .wv", samples, TONE, CODE)
    report("rskfd, its rate", rate, 2.5e6, 0)

    bench = soft.Bench()
    device = soft.Generator("smw", bench)
    smw = RsSmw(device.resource, id_query=False, options="SelectVisa=socket")
    parts = list(TONE.real), list(TONE.imag)
    _, _, rms_db = smw.arb_files.create_waveform_file_from_samples(*parts, theirs, 2.5e6, False)
    report("RsSmw, the RMS offset in dB", rms_db, ReadWv(ours, ReadData=False)[2], 1e-4)
    for path in (theirs, ours):
        smw.source.bb.arbitrary.set_state(False)
        smw.arb_files.send_waveform_file_to_instrument(path, "/var/user/a.wv")
        smw.source.bb.arbitrary.waveform.set_select("/var/user/a.wv")
        smw.source.bb.arbitrary.set_state(True)
        smw.utilities.write_str("POW:ALC:STAT OFF")
        smw.output.state.set_value(True)
        smw.utilities.query_opc()
        played = bench.waveform / 10 ** (rms_db / 20)
        report(f"RsSmw, {Path(path).name} as it is played", played, TONE, CODE)


def report(subject, found, expected, tolerance):
    error = np.abs(np.subtract(found, expected)).max()
    print(f"{'ok' if error <= tolerance else 'FAILED':8}{subject}: off by {error:.2g}")
    if not error <= tolerance:
        sys.exit(1)


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    os.environ["PYVISA_LIBRARY"] = "@py"
    check_oscilloscope("infiniivision", pymeasure_infiniivision, 1000)
    check_oscilloscope("tektronix", qcodes_tektronix, 20_000)
    check_oscilloscope("ds1000z", qcodes_rigol, 1200)
    check_oscilloscope("rtb", rsinstrument_rtb, 20_000)
    with tempfile.TemporaryDirectory() as folder:
        check_wv(Path(folder))
