# SPDX-License-Identifier: GPL-3.0-or-later
import csv

import pytest
from scipy.stats import binom

from support import assert_one_line_error, loam_command

# Order and |b|: the SNR that LOAM needs and its gains over PAM, QAM and PSK, found independently.
GAINS = {
    (4, 0.6): (16.2, 43.0, 46.0, 46.0),
    (4, 3): (14.1, 44.9, 42.9, 42.9),
    (64, 63 / 65): (40.0, 51.3, 49.6, 51.0),
    (64, 3): (38.7, 55.5, 49.0, 51.0),
}


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_figures_and_gains_of_the_paper(tmp_path):
    folder = tmp_path / "new" / "figures"
    result = loam_command("figures", "--output", folder, "--format", "svg")
    assert result.returncode == 0, result.stderr
    assert "+46.0" in result.stdout
    assert "(c) Strong LO" in (folder / "constellations.svg").read_text()
    assert "(f) Strong LO" in (folder / "ser.svg").read_text()

    table = {(int(row["order"]), float(row["lo"])): row for row in read(folder / "gains.csv")}
    columns = ["loam_snr_db", *(f"gain_over_{name}_db" for name in ("pam", "qam", "psk"))]
    for place, expected in GAINS.items():
        assert [float(table[place][name]) for name in columns] == pytest.approx(expected, abs=0.5)
    assert table[4, 0]["gain_over_qam_db"] == "inf"
    assert float(table[4, 0]["gain_over_printed_db"]) == pytest.approx(6.02, abs=0.01)
    assert table[64, 63 / 65]["gain_over_printed_db"] == ""

    # The markers that fall on a point of a line: 95 % coverage fails this once in 10,000 times.
    rows = read(folder / "ser.csv")
    places = [tuple(row[axis] for axis in ("scheme", "order", "lo", "snr_db")) for row in rows]
    lines = {place: row["theory"] for place, row in zip(places, rows, strict=True) if row["theory"]}
    covered = [
        float(row["low"]) <= float(lines[place]) <= float(row["high"])
        for place, row in zip(places, rows, strict=True)
        if row["measured"] and place in lines
    ]
    assert len(covered) > 50
    assert sum(covered) >= binom.ppf(1e-4, len(covered), 0.95)


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "taken").write_text("kept")
    assert_one_line_error(loam_command("figures", "--output", tmp_path / "taken"), "is a file")
