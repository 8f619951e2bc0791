// SPDX-License-Identifier: GPL-3.0-or-later
#include "controls.h"

#include <gnuradio/loam/mapper_bc.h>

namespace gr::loam::bindings {

void bind_mapper_bc(py::module_& module)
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
}

} // namespace gr::loam::bindings
