# SPDX-License-Identifier: GPL-3.0-or-later
"""Text whose numbers are not simply a column of times and columns of samples."""

import json

import numpy as np
import pytest
from gnuradio import loam

from recordings.writers import RATE, TIMES, VOLTS, assert_reads

pytestmark = pytest.mark.filterwarnings("error")
A, B = VOLTS.astype(float)
ROWS = np.arange(300)


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "a.txt").write_text(text)
        return tmp_path / "a.txt"

    return write


def joined(values, separator=","):
    return separator.join(map(str, values))


def table(heading, *columns):
    return heading + "\n" + "".join(joined(row) + "\n" for row in zip(*columns, strict=True))


ONE_ROW = {
    "commas": joined(A),
    "ended": joined(A, ", ") + ",\n",
    "tabs": joined(A, "\t") + "\n",
    "decimal commas": joined(A, ";").replace(".", ","),
    "spaces": "# probe\n" + joined(A, " "),
    "label": "CH1," + joined(A),
    "scpi": "#800002512" + joined(A),
    "query": ":CURVE " + joined(A),
    "braces": "{" + joined(A, ", ") + "}",
    "json": json.dumps(A.tolist(), indent=1),
    "print": str(A),
    "repr": repr(A),
    "matlab": f"v = [{joined(A, '; ')}];\n",
}


@pytest.mark.parametrize("name", ONE_ROW)
def test_a_row_of_samples(save, name):
    assert_reads(save(ONE_ROW[name]), A, None)


@pytest.mark.parametrize("form", ["{}", "[{}]\n", "Sample rate: 5\n{}\n"])
def test_a_long_row_streams(save, form):
    samples = np.tile(A, 300)
    recording = loam.open_capture(save(form.format(joined(samples, ", "))))
    chunks = list(recording.chunks())
    assert len(chunks) > 1
    assert np.array_equal(np.concatenate(chunks), samples)
    assert recording.sample_rate == (5 if "rate" in form else None)


WITH_TIMES = {
    "rows": f"{joined(TIMES)}\n{joined(A)}\n",
    "labels": f"Time (us),{joined(TIMES * 1e6)}\nCH1,{joined(A)}\n",
    "pairs": str(np.transpose([TIMES, A]).tolist()),
    "mathematica": "{"
    + joined(f"{{{t}, {v}}}".replace("e", "*^") for t, v in zip(TIMES, A, strict=True))
    + "}",
    "matrix": "x = [" + table("", TIMES, A).replace(",", " ").strip() + "]",
    "object": json.dumps({"t": TIMES.tolist(), "v": A.tolist()}),
    "setting": json.dumps({"v": A.tolist(), "fs": RATE}, indent=2),
    "times last": table("", A, TIMES),
    "unit first": table("us,Horizontal Units\nCH1,TIME", A, TIMES * 1e6),
    "interval first": table("4e-7,Sample Interval\nn,CH1", ROWS, A),
    "row in a note": table("# gains: 1,2,3,4,5,6,7,8\nfs=2.5e6", A),
    "list in a note": table("Range = [0, 10]\nt,u", TIMES, A),
    "blank in notes": table("Length,300,,0,0.5\n", *[[""] * 299] * 3, TIMES[1:], A[1:]).replace(
        "0.5", str(A[0]), 1
    ),
}


@pytest.mark.parametrize("name", WITH_TIMES)
def test_layouts_with_a_rate(save, name):
    assert_reads(save(WITH_TIMES[name]), A)


@pytest.mark.parametrize(
    "text", [joined([*A, "", *A]), str(np.tile(A, 9)), joined([*A, "x", *A])], ids=range(3)
)
def test_a_row_with_samples_missing_is_refused(save, text):
    with pytest.raises(ValueError, match=r"value \d+: .* not a finite number"):
        loam.read_capture(save(text))


def test_a_list_that_is_cut_gives_a_warning(save):
    with pytest.warns(UserWarning, match="cut short"):
        assert_reads(save("[" + joined(A)), A, None)


@pytest.mark.parametrize("heading", ["", "X,CH1,X,CH2", "X1,Y1,X2,Y2", "Time,CH1,Time,CH2"])
def test_each_block_has_its_own_times(save, heading):
    path = save(table(heading, 2 * TIMES, A, TIMES + 1, B))
    assert_reads(path, B, channel=2)
    with pytest.raises(ValueError, match="one rate"):
        loam.read_capture(path, "all")


@pytest.mark.parametrize(("rate", "digits"), [(1, 0), (1e3, 3), (3e3, 3), (1e3, 6), (1e6, 6)])
def test_epoch_times_in_seconds(save, rate, digits):
    times = [f"{1.7e9 + i / rate:.{digits}f}" for i in range(3000)]
    found = loam.read_capture(save(table("timestamp,u", times, np.tile(A, 10)))).sample_rate
    assert found == pytest.approx(rate, rel=1e-5)
    with pytest.raises(ValueError, match="rows are missing"):
        loam.read_capture(save(table("t,u", times[:1000] + times[1010:], np.tile(A, 10)[10:])))


@pytest.mark.parametrize("per_second", [10**3, 10**6, 10**9])
def test_epoch_times_in_smaller_units(save, per_second):
    times = 1_700_000_000 * per_second + ROWS * per_second // 1000
    assert_reads(save(table(f"t ({'mun'[len(str(per_second)) // 3 - 1]}s),u", times, A)), A, 1000)
    with pytest.warns(UserWarning, match="since 1970"):
        assert_reads(save(table("timestamp,u", times, A)), A, 1000)


@pytest.mark.parametrize(
    "text",
    [
        table("chunk,timestamp,x", 0 * ROWS, 1_700_000_000_000 + 4480 * ROWS, A),
        table("timestamp,x", 4480 * ROWS, A),
        table("Time,x\nfs,V", TIMES, A),
        table("Time,x\njiffies,counts", TIMES, A),
        *(
            table(f"{name},x", TIMES, A)
            for name in ("Time fs", "time_ks", "t/tau", "x in mm", "Frequency")
        ),
    ],
    ids=range(9),
)
def test_times_in_an_unknown_unit_ask_for_the_rate(save, text):
    with pytest.raises(ValueError, match="no unit of time"):
        loam.read_capture(save(text))
    assert_reads(save(text), A, 7, sample_rate=7)


def test_times_may_fall_only_beside_row_numbers(save):
    with pytest.warns(UserWarning, match="times that fall"):
        assert_reads(save(table("#,Time(s),CH1", ROWS, -TIMES, A)), A)
    with pytest.raises(ValueError, match="out of order"):
        loam.read_capture(save(table("Time(s),CH1", -TIMES, A)))


def test_a_list_of_settings_is_no_recording(save):
    with pytest.raises(ValueError, match="lists settings"):
        loam.read_capture(save("Model,DS1\nScale,0.5\nOffset,0\nProbe,10\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("t,u", [f"{i} ms" for i in ROWS], A), "units in its cells"),
        ("".join(f"{i}.0E-07;{i * i},5\n" for i in ROWS), "two kinds of decimal mark"),
        (table("", TIMES, A + 1j * B), "complex numbers"),
        (table("t,u", ["(2.0)", "(1.0)", *ROWS[2:]], A), r"line 2: '\(2.0\)'"),
    ],
    ids=range(4),
)
def test_cells_that_are_nearly_numbers_are_not_passed_over(save, text, cause):
    with pytest.raises(ValueError, match=cause):
        loam.read_capture(save(text))


def test_the_rate_in_a_header_file(tmp_path):
    (tmp_path / "a.csv").write_text("SourceType:SOURCE:\nResolution:4e-007:\nRecordLength:300:\n")
    np.savetxt(tmp_path / "a.Wfm.csv", A)
    assert_reads(tmp_path / "a.Wfm.csv", A)
