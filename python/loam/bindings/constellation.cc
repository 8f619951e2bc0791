// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/dsp/constellation.h>

namespace gr::loam::bindings {

void bind_constellation(py::module_& module)
{
    using dsp::constellation;
    py::class_<constellation>(
        module, "Constellation",
        "The points that design() has placed, and the amplitudes that they give.")
        .def(py::init([](std::vector<complex> points, std::vector<double> amplitudes,
                         double min_distance, const std::string& regime) {
                 using dsp::lo_regime;
                 for (const auto known :
                      { lo_regime::lo_free, lo_regime::weak, lo_regime::strong }) {
                     if (regime == dsp::name(known)) {
                         return constellation{ std::move(points), std::move(amplitudes),
                                               min_distance, known };
                     }
                 }
                 throw py::value_error("regime must be 'lo-free', 'weak' or 'strong'");
             }),
             "points"_a, "amplitudes"_a, "min_distance"_a, "regime"_a)
        .def("__reduce__",
             [](const constellation& self) {
                 return py::make_tuple(py::type::of<constellation>(),
                                       py::make_tuple(self.points, self.amplitudes,
                                                      self.min_distance, dsp::name(self.regime)));
             })
        .def_property_readonly(
            "points", [](const constellation& self) { return to_array(self.points); },
            "The points to transmit, indexed by symbol.")
        .def_property_readonly(
            "amplitudes", [](const constellation& self) { return to_array(self.amplitudes); },
            "|h x + b| for each point.")
        .def_readonly("min_distance", &constellation::min_distance,
                      "The smallest gap between amplitudes.")
        .def_property_readonly(
            "regime", [](const constellation& self) { return dsp::name(self.regime); },
            "'lo-free', 'weak' or 'strong'.")
        .def("__repr__", [](const constellation& self) {
            return py::str("Constellation(order={}, regime={!r}, min_distance={:.6g})")
                .format(self.points.size(), dsp::name(self.regime), self.min_distance);
        });

    module.def(
        "design",
        [](int order, complex h, complex b, double power, double min_amplitude,
           std::optional<double> peak) {
            return dsp::design(order, { h, b, 0.0 }, { power, min_amplitude, peak });
        },
        "order"_a, "h"_a, "b"_a, "power"_a = 1.0, py::kw_only(), "min_amplitude"_a = 0.0,
        "peak"_a = py::none(),
        R"(The `order` points x whose amplitudes |h x + b| lie furthest apart.

Their mean |x|^2 is at most `power`, no amplitude is below `min_amplitude`, and no |x|
is above `peak`. Symbols are Gray-labelled when the order is a power of two.)");
}

} // namespace gr::loam::bindings
