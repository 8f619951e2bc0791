# SPDX-License-Identifier: GPL-3.0-or-later
import matplotlib
import numpy as np
import pytest
from gnuradio import loam
from gnuradio.loam.analysis import plots
from gnuradio.loam.analysis.paper import draw_constellations
from gnuradio.loam.analysis.plots import draw_curves
from gnuradio.loam.cell import plots as cell_plots
from gnuradio.loam.support.plotting import save_figure, styled_figure
from matplotlib.image import imread


def draw(path, title="$|h x + b|$"):
    with styled_figure(2, 1.5) as figure:
        figure.subplots().set_title(title)
        save_figure(figure, path)
    return path.read_bytes()


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_the_suffix_sets_the_format_and_the_bytes_repeat(tmp_path, suffix, start):
    first = draw(tmp_path / f"a.{suffix}")
    assert first.startswith(start)
    assert first == draw(tmp_path / f"b.{suffix}")


def test_the_callers_style_is_left_alone(tmp_path):
    before = matplotlib.rcParams["font.family"]
    draw(tmp_path / "a.png")
    assert matplotlib.rcParams["font.family"] == before


def test_a_failed_drawing_keeps_the_old_file(tmp_path):
    old = draw(tmp_path / "a.svg")
    with pytest.raises(ValueError, match="nonsense"):
        draw(tmp_path / "a.svg", r"$\nonsense$")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [old]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.png, \.svg or \.pdf"):
        draw(tmp_path / "a.bmp")


def test_a_line_breaks_where_there_is_no_result():
    values = [3.0, 2.0, None, 1.0]
    rows = [{"scheme": "loam", "lo": i, "theory": v, "errors": None} for i, v in enumerate(values)]
    with styled_figure() as figure:
        axes = figure.subplots()
        draw_curves(axes, rows, "lo")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), [3, 2, np.nan, 1])


def test_nothing_of_the_constellations_falls_off_the_page(tmp_path):
    draw_constellations([tmp_path / "a.png"])
    pixels = imread(tmp_path / "a.png")
    assert pixels[[0, -1]].min() == pixels[:, [0, -1]].min() == 1


@pytest.fixture
def drawn(monkeypatch):
    """The figures that are drawn, laid out but not saved."""
    figures = []

    def keep(figure, _):
        figure.draw_without_rendering()
        figures.append(figure)

    monkeypatch.setattr(plots, "save_figure", keep)
    monkeypatch.setattr(cell_plots, "save_figure", keep)
    return figures


def draw_sweep(tmp_path, *arguments, **keywords):
    sweep = loam.Sweep(*arguments, channel="fixed", **keywords)
    plots.plot_sweep(sweep, sweep.run(workers=1), tmp_path / "a.png")


@pytest.mark.parametrize(
    ("lo", "scale"), [([0.1, 1, 10], "log"), ([0, 0.1, 1, 10], "symlog"), ([1, 2, 3], "linear")]
)
def test_decades_get_a_logarithmic_axis_and_a_missing_curve_a_reason(lo, scale, drawn, tmp_path):
    draw_sweep(tmp_path, ["loam", "psk"], 8, lo, metric="required-snr")
    (axes,) = drawn[0].axes
    assert axes.get_xscale() == scale
    assert axes.texts[0].get_text() == "No SNR is enough: PSK"


def test_a_point_with_no_errors_shows_its_bound(drawn, tmp_path):
    draw_sweep(tmp_path, "loam", 4, 3, snr_db=[5, 40], method="monte-carlo", max_symbols=1000)
    (axes,) = drawn[0].axes
    (bound,) = [line for line in axes.lines if list(line.get_xdata()) == [40]]
    assert axes.get_ylim()[0] < bound.get_ydata()[0] == pytest.approx(3.7e-3, rel=0.1)


def test_a_cell_in_small_units_is_readable_beside_another(drawn, tmp_path):
    fields = np.linspace(0, 3e-4, 30)
    table = np.c_[fields, 2 - 4e-5 * np.tanh(fields / 1e-4)]
    path = tmp_path / f"{'long_' * 20}name.csv"
    np.savetxt(path, table, delimiter=",", header="field (V/m),output", comments="")
    loam.plot_curve_error_rates(tmp_path / "a.png", ["cs-slow", path])
    first, second = drawn[0].axes[:2]
    assert np.ptp(second.get_ylim()) < 1e-4
    assert not first.title.get_window_extent().overlaps(second.title.get_window_extent())
    loam.calibrate(tmp_path / "a.json", tmp_path / "a.png", cell=path)
    curve = drawn[1].axes[0]
    assert curve.get_xlabel() == "Field (\N{MICRO SIGN}V/m)"
    assert "100" in [label.get_text() for label in curve.get_xticklabels()]
