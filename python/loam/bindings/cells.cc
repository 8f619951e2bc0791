// SPDX-License-Identifier: GPL-3.0-or-later
// The two models of a cell, and its detector's noise.
#include "common.h"

#include <gnuradio/loam/curve_cell_ff.h>
#include <gnuradio/loam/detector_noise_ff.h>
#include <gnuradio/loam/dsp/vapor_cell.h>
#include <gnuradio/loam/vapor_cell_cf.h>

#include <string>

namespace gr::loam::bindings {

namespace {

dsp::curve to_curve(const input_array<double>& fields, const input_array<double>& outputs)
{
    return { { fields.data(), fields.data() + fields.size() },
             { outputs.data(), outputs.data() + outputs.size() } };
}

/// use(leading..., atoms), as a function that takes each parameter of the atoms by itself.
template <class... Leading, class Use, std::size_t... Index>
auto by_parameter(Use use, std::index_sequence<Index...> /*parameters*/)
{
    return [use](Leading... leading, decltype(1.0 * Index)... values) {
        const dsp::atoms cell{ values... };
        dsp::check(cell);
        return use(leading..., cell);
    };
}

/// Calls define(function, argument names...), where function takes the atoms' parameters last.
template <class... Leading, class Define, class Use>
void with_atoms_arguments(Define define, Use use)
{
    const dsp::atoms usual;
    define(
        by_parameter<Leading...>(use, std::make_index_sequence<std::size(dsp::atoms_parameters)>()),
        "probe_rabi"_a, "coupling_rabi"_a, "transit_rate"_a,
        "dephasing_rate"_a = usual.dephasing_rate, py::kw_only(), "probe_detuning"_a = 0.0,
        "coupling_detuning"_a = 0.0, "rf_detuning"_a = 0.0,
        "intermediate_decay"_a = usual.intermediate_decay, "rydberg_decay"_a = usual.rydberg_decay,
        "upper_decay"_a = usual.upper_decay, "optical_depth"_a = usual.optical_depth,
        "temperature"_a = 0.0, "probe_wavelength"_a = usual.probe_wavelength,
        "coupling_wavelength"_a = usual.coupling_wavelength, "mass"_a = usual.mass);
}

py::array_t<float> solve_cell(const input_array<gr_complex>& rf_rabi, double sample_rate,
                              const dsp::atoms& cell)
{
    require(rf_rabi.ndim() == 1, "rf_rabi must be a one-dimensional array of samples");
    dsp::vapor_cell solver(sample_rate, cell);
    std::size_t bad = 0;
    auto transmission = run_kernel<float>(
        rf_rabi, shape_of(rf_rabi), [&](auto... arguments) { bad = solver.process(arguments...); });
    require(bad == 0,
            "rf_rabi must be finite and at most 1e10 Hz in magnitude; {} of its samples are not",
            bad);
    if (solver.inexact_samples() > 0 &&
        PyErr_WarnEx(PyExc_RuntimeWarning, dsp::inexact_advice, 1) < 0) {
        throw py::error_already_set();
    }
    return transmission;
}

py::array_t<double> liouvillian(double rf_rabi, const dsp::atoms& cell)
{
    const dsp::state_map columns = dsp::liouvillian(cell, rf_rabi);
    return py::array_t<double, py::array::f_style>({ dsp::state_size, dsp::state_size },
                                                   columns.front().data());
}

py::dict to_dict(const dsp::atoms& cell)
{
    py::dict values;
    for (const auto& parameter : dsp::atoms_parameters) {
        values[parameter.name] = cell.*parameter.member;
    }
    return values;
}

} // namespace

void bind_cells(py::module_& module)
{
    block_class<curve_cell_ff, gr::sync_block>(
        module, "curve_cell_ff", py::multiple_inheritance(),
        "The fast cell: a field's magnitude through a curve, then one pole at `bandwidth` Hz.")
        .def(py::init([](double sample_rate, const input_array<double>& fields,
                         const input_array<double>& outputs, std::optional<double> bandwidth) {
                 return curve_cell_ff::make(sample_rate, to_curve(fields, outputs), bandwidth);
             }),
             "sample_rate"_a, "fields"_a, "outputs"_a, "bandwidth"_a = py::none())
        .def("set_bandwidth", &curve_cell_ff::set_bandwidth, "bandwidth"_a, release_gil(),
             "Move the pole, in Hz. With None the cell has no memory.");

    module.def(
        "spread_outputs",
        [](const input_array<double>& fields, const input_array<double>& outputs, int order,
           double lo, double power, double peak) {
            return to_array(dsp::spread_outputs(to_curve(fields, outputs), order, lo, power, peak));
        },
        "fields"_a, "outputs"_a, "order"_a, "lo"_a, "power"_a, "peak"_a,
        "The search behind design_for_curve().");

    block_class<vapor_cell_cf, gr::sync_block> block(
        module, "vapor_cell_cf", py::multiple_inheritance(),
        R"(A four-level vapour cell by its master equation.

In: the complex RF Rabi frequency, held over each sample. Out: the probe's transmission at the
start of that sample. Every rate is in Hz, divided by 2 pi. Above a `temperature` of 0 K the
output is the Doppler average, for counter-propagating beams. Wavelengths are in metres, and the
mass is in kilograms.)");
    with_atoms_arguments<double>(
        [&](auto make, const auto&... names) {
            block.def(py::init(std::move(make)), "sample_rate"_a, names...);
        },
        &vapor_cell_cf::make);
    block
        .def("set_sample_rate", &vapor_cell_cf::set_sample_rate, "sample_rate"_a, release_gil(),
             "Change the samples a second.")
        .def("bad_samples", &vapor_cell_cf::bad_samples,
             "How many samples were not finite, or above 1e10 Hz.")
        .def("inexact_samples", &vapor_cell_cf::inexact_samples,
             "How many samples of a warm vapour may have missed its accuracy.");
    for (const auto& parameter : dsp::atoms_parameters) {
        const auto member = parameter.member;
        block.def(("set_" + std::string(parameter.name)).c_str(),
                  [member](vapor_cell_cf& self, double value) { self.set(member, value); },
                  py::arg(parameter.name), release_gil(), "Change this parameter of the atoms.");
        block.def(
            parameter.name, [member](vapor_cell_cf& self) { return self.parameters().*member; },
            release_gil(), "This parameter's present value.");
    }

    with_atoms_arguments<const input_array<gr_complex>&, double>(
        [&](auto solve, const auto&... names) {
            module.def("vapor_cell", solve, "rf_rabi"_a, "sample_rate"_a, names...,
                       "What vapor_cell_cf gives for an array of RF Rabi frequencies, as float32.");
        },
        &solve_cell);
    with_atoms_arguments<double>(
        [&](auto build, const auto&... names) {
            module.def("liouvillian", build, "rf_rabi"_a, names...,
                       "L in d state/dt = L state. state[4i + j] is Re rho_ij if i >= j, "
                       "and otherwise Im rho_ji.");
        },
        &liouvillian);
    with_atoms_arguments<>(
        [&](auto complete, const auto&... names) {
            module.def("atoms", complete, names..., "Every parameter, checked, with the defaults.");
        },
        &to_dict);

    block_class<detector_noise_ff, gr::sync_block>(
        module, "detector_noise_ff", "Adds white Gaussian noise, as a stage of receiver_bench.")
        .def(py::init(&detector_noise_ff::make), "rms"_a, "seed"_a)
        .def("shape", &detector_noise_ff::shape, "white"_a, "coloured"_a, release_gil())
        .attr("BINS") = detector_noise_ff::bins;
}

} // namespace gr::loam::bindings
