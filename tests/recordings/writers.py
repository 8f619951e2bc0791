# SPDX-License-Identifier: GPL-3.0-or-later
"""Writers of instruments' files, from the makers' descriptions of their layouts."""

import io
import struct
import tarfile

import numpy as np
import pmt
from gnuradio import blocks, gr, loam

RATE = 2.5e6
COUNTS = np.random.default_rng(3).integers(-100, 100, (2, 300))
VOLTS = (COUNTS / 64).astype(np.float32)
TIMES = np.arange(300) / RATE


def assert_reads(path, samples, rate=RATE, channel=None, **options):
    capture = loam.read_capture(path, channel, **options)
    assert capture.sample_rate == rate
    assert capture.samples.shape == np.shape(samples)
    np.testing.assert_allclose(capture.samples, samples, rtol=1e-6, atol=1e-9)


def keysight(waveforms, cookie=b"AG10", header_size=140, x_unit=2):
    """`waveforms` are (label, segment, {buffer type: samples})."""
    is_wide, body = cookie.endswith(b"03"), b""
    for label, segment, buffers in waveforms:
        points = len(next(iter(buffers.values())))
        header = struct.pack(
            "<5if3d2i16s16s24s16sdI",
            *(header_size, 1, len(buffers), points, 0, 0, 0, np.float32(1 / RATE), 0, x_unit, 1),
            *(b"", b"", b"SCOPE:1", label.encode(), 0, segment),
        )
        body += header.ljust(header_size, b"\0")[:header_size]
        for kind, samples in buffers.items():
            layout = "<ihhq" if is_wide else "<ihhi"
            sizes = struct.calcsize(layout), kind, samples.itemsize, samples.nbytes
            body += struct.pack(layout, *sizes) + samples.tobytes()
    layout = "<4sqi" if is_wide else "<4sii"
    return struct.pack(layout, cookie, struct.calcsize(layout) + len(body), len(waveforms)) + body


def lecroy(counts, dtype="<i2", order="<", prefix=b"", text=b"", segments=1, **changes):
    """Volts are counts / 64 - 0.5. `changes` are at_OFFSET=(layout, value)."""
    data, triggers = counts.astype(dtype).tobytes(), bytes(16 * segments * (segments > 1))
    fields = {
        0: ("16s", b"WAVEDESC"),
        16: ("16s", b"LECROY_2_3"),
        32: ("h", np.dtype(dtype).itemsize - 1),
        34: ("h", order == "<"),
        36: ("i", 346),
        40: ("i", len(text)),
        48: ("i", len(triggers)),
        60: ("i", len(data)),
        116: ("i", len(counts)),
        128: ("i", len(counts) - 1),
        144: ("i", segments),
        156: ("f", 1 / 64),
        160: ("f", 0.5),
        176: ("f", 1 / RATE),
        196: ("s", b"V"),
        244: ("s", b"S"),
        344: ("h", 2),
    } | {int(name[3:]): field for name, field in changes.items()}
    return prefix + packed(346, fields, order) + text + triggers + data


def tektronix(counts, dtype=">i2", is_long=False, name="Ch1", point_format="Y"):
    """Volts are (counts - 10) / 64 + 0.25. With no `dtype`, the curve is text."""
    stored = np.dtype(dtype or "i2")
    settings = {
        "BYT_Nr": stored.itemsize,
        "BIT_Nr": 8 * stored.itemsize,
        "ENCdg": "BINary" if dtype else "ASCii",
        "BN_Fmt": {"i": "RI", "u": "RP", "f": "FP"}[stored.kind],
        "BYT_Or": "MSB" if stored.byteorder == ">" else "LSB",
        "WFId": f'"{name}, DC coupling; #1 :CURVE 2"',
        "NR_Pt": len(counts),
        "PT_Fmt": point_format,
        "XUNit": '"s"',
        "XINcr": f"{1 / RATE:.4E}",
        "YUNit": '"V"',
        "YMUlt": 1 / 64,
        "YOFf": 10,
        "YZEro": 0.25,
    }
    head = ":WFMPre:" + "".join(f"{key} {value};" for key, value in settings.items()) + ":CURVe "
    parts = head.split('"')
    parts[::2] = [
        p.upper() if is_long else "".join(c for c in p if not c.islower()) for p in parts[::2]
    ]
    data = counts.astype(stored).tobytes()
    block = f"#{len(str(len(data)))}{len(data)}".encode() + data
    return (
        '"'.join(parts).encode() + (block if dtype else ",".join(map(str, counts)).encode()) + b"\n"
    )


def tektronix_wfm(frames, version=3, order="<", dtype="i2", notes=b"", **changes):
    """Volts are counts / 64 + 0.25. Each frame has 16 samples more at each end.

    `changes` are at_OFFSET=(layout, value).
    """
    curve = np.pad(frames, ((0, 0), (16, 16)), constant_values=99).astype(order + dtype)
    width, row = curve.itemsize, curve[0].nbytes
    y = 166 + 2 * (version > 1)
    x = y + 2 * (156 + 4 * (version > 2))
    sizes = x + 2 * (132 + 4 * (version > 2)) + 62
    start = sizes + 16 + 54 * (len(frames) - 1)
    fields = {
        0: ("2s", b"\x0f\x0f" if order == "<" else b"\xf0\xf0"),
        2: ("8s", b":WFM#00%d" % version),
        15: ("B", width),
        16: ("I", start),
        72: ("I", len(frames) - 1),
        78: ("I", len(frames) > 1),
        122: ("I", 2),
        142: ("I", 1),
        y: ("d", 1 / 64),
        y + 8: ("d", 0.25),
        y + 20: ("s", b"V"),
        y + 72: ("I", {"i2": 0, "f4": 4, "i1": 7}[dtype]),
        x: ("d", 1 / RATE),
        x + 20: ("s", b"s"),
        sizes: ("I", 16 * width),
        sizes + 4: ("I", row - 16 * width),
        sizes + 8: ("I", row),
        sizes + 12: ("I", row),
    } | {int(name[3:]): field for name, field in changes.items()}
    return packed(start, fields, order) + curve.tobytes() + bytes(8) + notes


def siglent(channels, version, words=False):
    """`channels` are {number: counts}. Volts are (counts / 64 - 0.5) * 10, for a 10x probe."""
    shift, length = 4 * (version == 4), len(next(iter(channels.values())))
    per_division = 25 if version is None or version < 2 else 30 * 256**words
    fields = {}

    def quantity(at, value, prefix):
        fields.update({at: ("d", value / 1000.0 ** (prefix - 8)), at + 8: ("I", prefix)})

    for i in (number - 1 for number in channels):
        if version is None:
            on, scale, offset, probe = 4 * i, 16 + 16 * i, 80 + 16 * i, 284 + 8 * i
        else:
            starts = (4, 20, 180, 576, 620) if i < 4 else (1024, 1040, 1200, 1360, 1392)
            steps = zip(starts, (4, 40, 40, 8, 4), strict=True)
            on, scale, offset, probe, codes = (shift + at + step * (i % 4) for at, step in steps)
            fields[codes] = ("I", per_division * (version > 1))
        fields |= {on: ("I", 1), probe: ("d", 10)}
        quantity(scale, per_division / 64, 7)
        quantity(offset, 0.5, 6)
    at = 244 if version is None else 488 + shift
    fields[at] = ("I", length)
    quantity(at + 4, RATE, 10)
    if version is not None:
        fields |= {0: ("I", version), 608 + shift: ("B", words), 616 + shift: ("I", 10)}
        fields |= {4: ("I", 4096)} if shift else {}
    codes = np.array([*channels.values()]) + (2**15 if words else 128)
    return (
        packed(4096 if shift else 2048, fields) + codes.astype("<u2" if words else "u1").tobytes()
    )


def rigol(counts):
    """A DS1000E's first channel, at 0.25 V a division. Volts are counts / 100."""
    fields = {0: ("2s", b"\xa5\xa5"), 28: ("I", len(counts)), 32: ("I", 1), 49: ("B", 1)}
    fields |= {36: ("I", 250_000), 52: ("I", 250_000), 44: ("f", 1), 68: ("f", 1)}
    fields |= {84: ("Q", 10**6), 100: ("f", RATE), 104: ("Q", 10**6)}
    return packed(276, fields) + (125 - counts).astype("u1").tobytes()


def packed(size, fields, order="<"):
    header = bytearray(size)
    for offset, (layout, value) in fields.items():
        struct.pack_into(order + layout, header, offset, value)
    return bytes(header)


def iq_tar(numbers, form="complex", scale=1):
    """`numbers` have the axes sample, channel and, unless they are real, part."""
    facts = {"Samples": len(numbers), "Clock": RATE, "Format": form, "DataType": numbers.dtype}
    facts |= {"ScalingFactor": scale, "NumberOfChannels": numbers.shape[1], "DataFilename": "data"}
    xml = "".join(f"<{name}>{value}</{name}>" for name, value in facts.items())
    members = {"a.xml": f"<RS_IQ_TAR_FileFormat>{xml}</RS_IQ_TAR_FileFormat>".encode()}
    members |= {"style.xslt": b"<a/>", "data": numbers.tobytes()}
    with tarfile.open(fileobj=(whole := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return whole.getvalue()


def wv(counts, tags=b""):
    """`counts` are I and Q. A binary tag with braces in it comes before them."""
    data = np.transpose(counts).astype("<i2").tobytes()
    head = b"{TYPE: SMU-WV, 0}{CLOCK: 2.5e+006}{CONTROL LIST WIDTH4-12: #}{CLOCK: 1}}" + tags
    return head + b"{WAVEFORM-%d:#" % (len(data) + 1) + data + b"}"


def file_meta_sink(path, samples, kind="FLOAT", is_complex=False, tags=(), detached=False):
    """Written by GNU Radio itself, 128 items to a segment. `tags` are (offset, key, value)."""
    size = samples[0].nbytes
    marks = [gr.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F)) for at, key, value in tags]
    source = blocks.vector_source_b(np.frombuffer(samples.tobytes(), "u1"), False, size, marks)
    extras = pmt.to_pmt({"note": "size"})
    kind = getattr(blocks, f"GR_FILE_{kind}")
    sink = blocks.file_meta_sink(size, str(path), RATE, 1, kind, is_complex, 128, extras, detached)
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


def rohde_schwarz(folder, channels, code=4, acquisitions=1):
    """Whole numbers are volts as counts / 64 - 0.5. Returns the header's path and the data's."""
    length = len(channels[0]) // acquisitions
    properties = {
        "Resolution": 1 / RATE,
        "RecordLength": length,
        "SignalHardwareRecordLength": length + 12,
        "LeadingSettlingSamples": 7,
        "NumberOfAcquisitions": acquisitions,
        "NofQuantisationLevels": 256,
        "BaseUnit": "eRS_UNIT_LEVEL_V",
        "ByteOrder": "eRS_BYTE_ORDER_MSB_FIRST",
        "MultiChannelExport": "eRS_ONOFF_ON" if len(channels) > 1 else "eRS_ONOFF_OFF",
    }
    each = {"VerticalScale": 0.4, "VerticalPosition": 2, "VerticalOffset": 0.3}
    lists = {name: [0, value, 0, value] for name, value in each.items()}
    lists["ExportState"] = ["eRS_ONOFF_OFF", "eRS_ONOFF_ON"] * 2
    lists["Source"] = [f"eRS_SIGNAL_SOURCE_CH{i}_TR1" for i in range(1, 5)]
    if len(channels) == 1:
        properties |= each | {"Source": lists["Source"][1]}
    lines = [f'<Prop Name="{name}" Value="{value}"/>' for name, value in properties.items()]
    for name, values in lists.items():
        slots = " ".join(f'I_{i}="{value}"' for i, value in enumerate(values))
        lines.append(f'<Prop Name="MultiChannel{name}" Size="4" {slots}/>')
    header, data = folder / "a.bin", folder / "a.Wfm.bin"
    header.write_text(
        f'<?xml version="1.0"?>\n<Database><Group>{"".join(lines)}</Group></Database>'
    )
    sample = {0: "i1", 1: "<i2"}.get(code, "<f4")
    row = [("time", "<f8")] * (code == 6) + [("samples", sample, (len(channels),))]
    rows = np.ones((acquisitions, length + 12), row)
    rows["samples"][:, 7 : 7 + length] = np.transpose(channels).reshape(acquisitions, length, -1)
    data.write_bytes(struct.pack("<II", code, length + 12) + rows.tobytes())
    return header, data


def labview(x_columns="One", separator="\t", mark=".", segments=1, gap=0, interval="4.000000E-7"):
    """The channels "probe" and "reference"."""
    lines = [["LabVIEW Measurement", ""], ["Decimal_Separator", mark], ["X_Columns", x_columns]]
    lines += [["***End_of_Header***", ""], ["", ""]]
    between = [""] * (x_columns == "Multi")
    for segment, rows in enumerate(np.split(np.arange(300), segments)):
        settings = {"Samples": len(rows), "Y_Unit_Label": "Volts", "X_Dimension": "Time"}
        settings["Delta_X"] = interval.replace(".", mark)
        lines += [["Channels", 2], *([key, v, *between, v] for key, v in settings.items())]
        lines += [["***Start_Special***"], ["", 7, 7, 7], ["***End_Special***"]]
        lines += [["***End_of_Header***", "", ""]]
        lines += [["X_Value", "probe", *["X_Value"] * len(between), "reference", "Comment"]]
        for i in rows:
            time = "" if x_columns == "No" else f"{TIMES[i] + segment * gap:.6E}"
            cells = [time, VOLTS[0, i], *[time] * len(between), VOLTS[1, i], *["first"] * (not i)]
            lines.append([str(cell).replace(".", mark) for cell in cells])
    return "".join(separator.join(map(str, line)) + "\r\n" for line in lines).encode()
