// SPDX-License-Identifier: GPL-3.0-or-later
// The functions on arrays of one cell, the count of errors, and the choice of instruction set.
#include "common.h"

#include <gnuradio/loam/dsp/emulator.h>
#include <gnuradio/loam/dsp/error_count.h>
#include <gnuradio/loam/dsp/simd.h>
#include <gnuradio/loam/dsp/soft_detector.h>
#include <gnuradio/loam/error_counter.h>

namespace gr::loam::bindings {

namespace {

auto emulate(const input_array<gr_complex>& points, complex h, complex b, double noise_power,
             const py::object& seed, const py::object& start)
{
    const dsp::csi channel{ h, b, noise_power };
    dsp::check(channel);
    const auto key = to_uint64(seed, "seed");
    const auto position = to_uint64(start, "start");
    return run_kernel<float>(points, shape_of(points), [&](auto in, auto out, auto count) {
        dsp::emulate(channel, key, position, in, out, count);
    });
}

auto detect(const input_array<float>& samples, const std::vector<double>& amplitudes,
            double noise_power, const std::string& rule)
{
    dsp::detector detector;
    detector.tune(amplitudes, noise_power, dsp::parse_decision_rule(rule));
    return run_kernel<std::uint8_t>(samples, shape_of(samples), [&](auto in, auto out, auto count) {
        detector.detect(in, out, count);
    });
}

auto soft_detect(const input_array<float>& samples, const std::vector<double>& amplitudes,
                 double noise_power, bool max_log, double scale, std::optional<double> clamp)
{
    dsp::soft_detector detector;
    detector.tune(amplitudes, noise_power, { max_log, scale, clamp.value_or(HUGE_VAL) });
    auto shape = shape_of(samples);
    shape.push_back(detector.bits());
    return run_kernel<float>(
        samples, shape, [&](auto in, auto out, auto count) { detector.detect(in, out, count); });
}

/// NumPy's own cast would turn 300 into 44, and 1.5 into 1.
input_array<std::uint8_t> to_symbols(const py::object& values)
{
    const py::array given(values);
    input_array<std::uint8_t> symbols(given);
    require(symbols.is(given) ||
                py::module_::import("numpy").attr("array_equal")(symbols, given).cast<bool>(),
            "symbols must be whole numbers from 0 to 255");
    return symbols;
}

auto count_errors(const py::object& sent_values, const py::object& received_values)
{
    const auto sent = to_symbols(sent_values);
    const auto received = to_symbols(received_values);
    require(shape_of(sent) == shape_of(received), "sent and received must have the same shape");
    const without_gil unlocked;
    const auto found = dsp::count_errors(sent.data(), received.data(), sent.size());
    return std::pair(found.symbol_errors, found.bit_errors);
}

} // namespace

void bind_kernels(py::module_& module)
{
    module.def("emulate", emulate, "points"_a, "h"_a, "b"_a, "noise_power"_a, "seed"_a = 0,
               py::kw_only(), "start"_a = 0,
               R"(|h x + b + n| for each point x, as float32.

The noise is that of rydberg_emulator_cf with the same seed, from its sample `start` on.)");
    module.def(
        "detect", detect, "samples"_a, "amplitudes"_a, "noise_power"_a, "detector"_a = "ml",
        "The symbol for each sample, as uint8, by exact Rician 'ml' or the 'nearest' amplitude.");
    module.def("soft_detect", soft_detect, "samples"_a, "amplitudes"_a, "noise_power"_a,
               py::kw_only(), "max_log"_a = false, "scale"_a = 1.0, "clamp"_a = py::none(),
               "log P(1)/P(0) for each bit of each sample, along a new last axis, most significant "
               "first.");
    module.def(
        "thresholds",
        [](const std::vector<double>& amplitudes, double noise_power, const std::string& rule) {
            return to_array(
                dsp::thresholds(amplitudes, noise_power, dsp::parse_decision_rule(rule)));
        },
        "amplitudes"_a, "noise_power"_a, "detector"_a = "ml",
        R"(The rising boundaries between the decision regions of the sorted amplitudes.

Of amplitudes that coincide, the first takes the whole region and the others get none.)");
    module.def("count_errors", count_errors, "sent"_a, "received"_a,
               "(symbol errors, bit errors) between two arrays of symbols.");

    block_class<error_counter>(
        module, "error_counter",
        "Compares symbols sent and received. Its optional outputs give each window's SER and BER.")
        .def(py::init(&error_counter::make), "order"_a, "window"_a = 100000)
        .def(
            "symbols", [](const error_counter& self) { return self.counts().symbols; },
            release_gil(), "How many symbols it has compared since the start or reset().")
        .def(
            "symbol_errors", [](const error_counter& self) { return self.counts().symbol_errors; },
            release_gil(), "How many of the compared symbols were wrong.")
        .def(
            "bit_errors", [](const error_counter& self) { return self.counts().bit_errors; },
            release_gil(), "How many bits of the compared symbols were wrong.")
        .def("ser", &error_counter::ser, release_gil(),
             "The symbol error rate since the start or reset().")
        .def("ber", &error_counter::ber, release_gil(),
             "The bit error rate since the start or reset().")
        .def("reset", &error_counter::reset, release_gil(), "Set the totals back to 0.")
        .def("set_window", &error_counter::set_window, "window"_a, release_gil(),
             "Change how many symbols go into each output.");

    module.def("simd_targets", dsp::simd_targets,
               "The instruction sets that the kernels can use here, best first.");
    module.def("simd_target", dsp::simd_target, "The instruction set in use.");
    module.def("use_simd_target", dsp::use_simd_target, "name"_a,
               "Pin the process to one of simd_targets(). Call it while no kernel runs.");
}

} // namespace gr::loam::bindings
