// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/heterodyne_fc.h>

#include <algorithm>

namespace gr::loam::bindings {

namespace {

/// From a ResponseCurve, a Cell or a Calibration.
std::optional<dsp::curve> inverse_of(const py::object& given)
{
    const py::object curve = py::getattr(given, "curve", given);
    if (curve.is_none()) {
        return {};
    }
    require(py::hasattr(curve, "usable"),
            "curve must be a ResponseCurve, or a cell from load_cell()");
    auto fields = curve.attr("usable").attr("fields").cast<std::vector<double>>();
    auto outputs = curve.attr("usable").attr("outputs").cast<std::vector<double>>();
    if (outputs.front() > outputs.back()) {
        std::reverse(fields.begin(), fields.end());
        std::reverse(outputs.begin(), outputs.end());
    }
    return dsp::curve(outputs, fields);
}

heterodyne_settings to_heterodyne_settings(double sample_rate, double if_hz, double bandwidth,
                                           const std::string& method, const py::object& curve)
{
    require(method == "kk" || method == "mix",
            "method must be 'kk' (Kramers-Kronig) or 'mix'; got '{}'", method);
    return { sample_rate, if_hz, bandwidth,
             method == "kk" ? heterodyne_method::kramers_kronig : heterodyne_method::mix,
             inverse_of(curve) };
}

auto heterodyne_array(const py::object& given, double sample_rate, double if_hz, double bandwidth,
                      const std::string& method, const py::object& curve)
{
    const auto settings = to_heterodyne_settings(sample_rate, if_hz, bandwidth, method, curve);
    const py::array array(given);
    require(array.ndim() == 1 && array.dtype().kind() != 'c',
            "samples must be one row of real numbers: the detector's output");
    const input_array<float> samples(array);
    const float* const in = samples.data();
    const auto count = samples.size();
    if (method == "kk" && !settings.field_of_output &&
        4 * std::count_if(in, in + count, [](float z) { return z < 0; }) > count) {
        throw py::value_error("many samples are negative, so they are not magnitudes: remove the "
                              "detector's offset and sign, or give a curve, or method='mix'");
    }
    return run_kernel<gr_complex>(samples, { count }, [&](auto first, auto out, auto size) {
        heterodyne_baseband(settings, first, out, size);
    });
}

} // namespace

void bind_heterodyne(py::module_& module)
{
    module.def("heterodyne", &heterodyne_array, "samples"_a, "sample_rate"_a, "if_hz"_a,
               "bandwidth"_a, py::kw_only(), "method"_a = "kk", "curve"_a = py::none(),
               R"(From samples of |b + x exp(j 2 pi if_hz t)| to x: one value for each, aligned.

if_hz      the carrier's frequency less the LO's, of either sign
bandwidth  the signal's whole width in Hz
method     "kk" undoes the magnitude by the Kramers-Kronig relation, and needs its true zero.
           "mix" is plain mixing, which takes any offset, but leaves the signal's beat with itself.
curve      a ResponseCurve or a cell, if the samples are a cell's output)");

    block_class<heterodyne_fc>(module, "heterodyne_fc", py::multiple_inheritance(),
                               "heterodyne() on a stream, with the same arguments and result.")
        .def(py::init([](double sample_rate, double if_hz, double bandwidth,
                         const std::string& method, const py::object& curve) {
                 return heterodyne_fc::make(
                     to_heterodyne_settings(sample_rate, if_hz, bandwidth, method, curve));
             }),
             "sample_rate"_a, "if_hz"_a, "bandwidth"_a, py::kw_only(), "method"_a = "kk",
             "curve"_a = py::none());
}

} // namespace gr::loam::bindings
