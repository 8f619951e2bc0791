// SPDX-License-Identifier: GPL-3.0-or-later
#include "controls.h"

#include <gnuradio/loam/detector_noise_ff.h>
#include <gnuradio/loam/rf_field_cc.h>

namespace gr::loam::bindings {

void bind_rf_field_cc(py::module_& module)
{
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

    block_class<detector_noise_ff, gr::sync_block>(
        module, "detector_noise_ff", "Adds white Gaussian noise, as a stage of receiver_bench.")
        .def(py::init(&detector_noise_ff::make), "rms"_a, "seed"_a)
        .def("shape", &detector_noise_ff::shape, "white"_a, "coloured"_a, release_gil())
        .attr("BINS") = detector_noise_ff::bins;
}

} // namespace gr::loam::bindings
