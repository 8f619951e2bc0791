// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/error_counter.h>

namespace gr::loam::bindings {

void bind_error_counter(py::module_& module)
{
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
}

} // namespace gr::loam::bindings
