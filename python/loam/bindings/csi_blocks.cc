// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that take or give CSI. The methods that they share are added to each class, so that
// Python sees one base.
#include "common.h"

#include <gnuradio/loam/demapper_fb.h>
#include <gnuradio/loam/fading_tagger.h>
#include <gnuradio/loam/level_control.h>
#include <gnuradio/loam/mapper_bc.h>
#include <gnuradio/loam/rf_field_cc.h>
#include <gnuradio/loam/rydberg_emulator_cf.h>
#include <gnuradio/loam/soft_demapper_ff.h>

namespace gr::loam::bindings {

namespace {

template <class Class>
Class with_csi_control(Class block)
{
    using control = csi_control;
    block.def("set_h", &control::set_h, "h"_a, release_gil(), "Change the channel's complex gain.")
        .def("set_b", &control::set_b, "b"_a, release_gil(), "Change the LO's complex field.")
        .def("set_noise_power", &control::set_noise_power, "noise_power"_a, release_gil(),
             "Change the mean |n|^2 of the field's noise.")
        .def("h", &control::h, release_gil(), "The channel's gain, by the latest CSI.")
        .def("b", &control::b, release_gil(), "The LO's field, by the latest CSI.")
        .def("noise_power", &control::noise_power, release_gil(),
             "The mean |n|^2, by the latest CSI.")
        .def("rejected_csi", &control::rejected_csi,
             "How many bad messages and tags were ignored.");
    return block;
}

template <class Class>
Class with_design_control(Class block)
{
    using control = design_control;
    block
        .def("set_power", &control::set_power, "power"_a, release_gil(),
             "Change the largest mean |x|^2.")
        .def("set_min_amplitude", &control::set_min_amplitude, "min_amplitude"_a, release_gil(),
             "Change the least |h x + b|.")
        .def("set_peak", &control::set_peak, "peak"_a, release_gil(),
             "Change the largest |x|. None lifts the limit.");
    return with_csi_control(block);
}

using optional_amplitudes = std::optional<std::vector<double>>;

template <class Class>
Class with_level_control(Class block)
{
    using type = typename Class::type;
    block
        .def(
            "set_amplitudes",
            [](type& self, const optional_amplitudes& amplitudes) {
                self.set_amplitudes(amplitudes.value_or(std::vector<double>{}));
            },
            "amplitudes"_a, release_gil(),
            "Detect these amplitudes, indexed by symbol. None returns to the design.")
        .def(
            "amplitudes", [](const type& self) { return to_array(self.amplitudes()); },
            "The amplitudes in use, indexed by symbol.");
    return with_design_control(block);
}

void bind_demappers(py::module_& module)
{
    with_level_control(block_class<demapper_fb, gr::sync_block>(
                           module, "demapper_fb", py::multiple_inheritance(),
                           "Samples to symbols, by exact Rician 'ml' or the 'nearest' amplitude."))
        .def(py::init([](int order, complex h, complex b, double noise_power, double power,
                         const std::string& detector, double min_amplitude,
                         std::optional<double> peak, const optional_amplitudes& amplitudes) {
                 return demapper_fb::make(order, { h, b, noise_power },
                                          { power, min_amplitude, peak }, detector,
                                          amplitudes.value_or(std::vector<double>{}));
             }),
             "order"_a, "h"_a, "b"_a, "noise_power"_a, "power"_a = 1.0, "detector"_a = "ml",
             py::kw_only(), "min_amplitude"_a = 0.0, "peak"_a = py::none(),
             "amplitudes"_a = py::none())
        .def("set_detector", &demapper_fb::set_detector, "detector"_a, release_gil(),
             "Decide by \"ml\", the likeliest amplitude, or by the \"nearest\".");

    with_level_control(
        block_class<soft_demapper_ff, gr::sync_interpolator, gr::sync_block>(
            module, "soft_demapper_ff", py::multiple_inheritance(),
            "Each sample to log2(order) Rician LLRs, log P(1)/P(0), most significant bit first."))
        .def(py::init([](int order, complex h, complex b, double noise_power, double power,
                         bool max_log, double scale, std::optional<double> clamp,
                         double min_amplitude, std::optional<double> peak,
                         const optional_amplitudes& amplitudes) {
                 return soft_demapper_ff::make(order, { h, b, noise_power },
                                               { power, min_amplitude, peak },
                                               { max_log, scale, clamp.value_or(HUGE_VAL) },
                                               amplitudes.value_or(std::vector<double>{}));
             }),
             "order"_a, "h"_a, "b"_a, "noise_power"_a, "power"_a = 1.0, py::kw_only(),
             "max_log"_a = false, "scale"_a = 1.0, "clamp"_a = py::none(), "min_amplitude"_a = 0.0,
             "peak"_a = py::none(), "amplitudes"_a = py::none())
        .def("set_max_log", &soft_demapper_ff::set_max_log, "max_log"_a, release_gil(),
             "Say whether only the likeliest amplitude for each value of a bit counts.")
        .def("set_scale", &soft_demapper_ff::set_scale, "scale"_a, release_gil(),
             "Change the factor on each LLR.")
        .def(
            "set_clamp",
            [](soft_demapper_ff& self, std::optional<double> clamp) {
                self.set_clamp(clamp.value_or(HUGE_VAL));
            },
            "clamp"_a, release_gil(),
            "Change the largest size of a scaled LLR. None lifts the limit.");
}

} // namespace

void bind_csi_blocks(py::module_& module)
{
    with_design_control(
        block_class<mapper_bc, gr::sync_block>(
            module, "mapper_bc", py::multiple_inheritance(),
            "Symbols to LOAM points. It tags the first symbol after each CSI update."))
        .def(py::init([](int order, complex h, complex b, double power, double min_amplitude,
                         std::optional<double> peak) {
                 return mapper_bc::make(order, h, b, { power, min_amplitude, peak });
             }),
             "order"_a, "h"_a, "b"_a, "power"_a = 1.0, "min_amplitude"_a = 0.0,
             "peak"_a = py::none())
        .def("constellation", &mapper_bc::constellation, release_gil(),
             "The design for the latest CSI.");

    with_csi_control(block_class<rydberg_emulator_cf, gr::sync_block>(
                         module, "rydberg_emulator_cf", py::multiple_inheritance(),
                         "The ideal atomic receiver: |h x + b + n|, with n ~ CN(0, noise_power)."))
        .def(py::init([](complex h, complex b, double noise_power, const py::object& seed,
                         bool follow_tags) {
                 return rydberg_emulator_cf::make({ h, b, noise_power }, to_uint64(seed, "seed"),
                                                  follow_tags);
             }),
             "h"_a, "b"_a, "noise_power"_a, "seed"_a = 0, "follow_tags"_a = true)
        .def("set_follow_tags", &rydberg_emulator_cf::set_follow_tags, "follow_tags"_a,
             release_gil(), "Say whether csi tags change its channel, or only pass through.");

    with_csi_control(
        block_class<rf_field_cc, gr::sync_block>(
            module, "rf_field_cc", py::multiple_inheritance(),
            "The field at the atoms: field_scale (h x exp(-j theta) + b + n), for LO phase theta."))
        .def(py::init([](double sample_rate, complex h, complex b, double noise_power,
                         double lo_offset, double lo_linewidth, double field_scale,
                         const py::object& seed, double lo_drift) {
                 return rf_field_cc::make({ { h, b, noise_power },
                                            sample_rate,
                                            lo_offset,
                                            lo_linewidth,
                                            field_scale,
                                            lo_drift },
                                          to_uint64(seed, "seed"));
             }),
             "sample_rate"_a, "h"_a = 1.0, "b"_a = 0.0, "noise_power"_a = 0.0, "lo_offset"_a = 0.0,
             "lo_linewidth"_a = 0.0, "field_scale"_a = 1.0, "seed"_a = 0, "lo_drift"_a = 0.0)
        .def("set_lo_offset", &rf_field_cc::set_lo_offset, "lo_offset"_a, release_gil(),
             "Change the LO's frequency less the carrier's, in Hz. Its phase does not jump.")
        .def("set_lo_drift", &rf_field_cc::set_lo_drift, "lo_drift"_a, release_gil(),
             "Change how fast the offset grows, in Hz a second.")
        .def("set_lo_linewidth", &rf_field_cc::set_lo_linewidth, "lo_linewidth"_a, release_gil(),
             "Change the full width of the LO's Lorentzian line, in Hz.");

    bind_demappers(module);

    block_class<fading_tagger, gr::sync_block>(
        module, "fading_tagger",
        "Passes a stream through, with a csi tag of a new faded h every block_length items.")
        .def(py::init([](std::int64_t block_length, const std::string& model, complex h,
                         double k_factor, const py::object& seed, int itemsize) {
                 return fading_tagger::make(block_length, model, h, k_factor,
                                            to_uint64(seed, "seed"), itemsize);
             }),
             "block_length"_a, "model"_a = "rayleigh", "h"_a = 1.0, "k_factor"_a = 10.0,
             "seed"_a = 0, "itemsize"_a = 1)
        .def("set_block_length", &fading_tagger::set_block_length, "block_length"_a, release_gil(),
             "Change the items between tags, from the next tag on.")
        .def("set_h", &fading_tagger::set_h, "h"_a, release_gil(),
             "Change the gain that the fading multiplies, from the next tag on.")
        .def("set_k_factor", &fading_tagger::set_k_factor, "k_factor"_a, release_gil(),
             "Change the Rician ratio of steady to scattered power, from the next tag on.");
}

} // namespace gr::loam::bindings
