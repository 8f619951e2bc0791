// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/array_blocks.h>

#include <cmath>

namespace gr::loam::bindings {

namespace {

using complexes = input_array<complex>;

void refuse(const std::string& message) { throw py::value_error(message); }

dsp::complex_vector flat(const complexes& values)
{
    return { values.data(), values.data() + values.size() };
}

/// An h of one axis is one user's. A b of none is the same at every cell.
dsp::array_csi to_csi(const complexes& h, const complexes& b, double noise_power)
{
    require(h.ndim() == 1 || h.ndim() == 2,
            "h must have the shape (cells, users), or (cells,) for one user; got {}",
            h.attr("shape"));
    require(b.ndim() == 0 || (b.ndim() == 1 && b.shape(0) == h.shape(0)),
            "h of shape {} is (cells, users), so b must have the shape ({},); got {}",
            h.attr("shape"), h.shape(0), b.attr("shape"));
    dsp::array_csi channel{ flat(h), flat(b), noise_power };
    channel.b.resize(h.shape(0), b.ndim() == 0 ? *b.data() : 0);
    dsp::check(channel);
    return channel;
}

dsp::complex_vector to_points(const complexes& points)
{
    require(points.ndim() == 1, "points must be one list, which all users share; got the shape {}",
            points.attr("shape"));
    return flat(points);
}

auto emulate_array(const input_array<gr_complex>& x, const complexes& h, const complexes& b,
                   double noise_power, const py::object& seed, const py::object& start)
{
    const dsp::array_csi channel = to_csi(h, b, noise_power);
    const auto users = static_cast<py::ssize_t>(channel.users());
    require(x.ndim() == 2 ? x.shape(1) == users : x.ndim() == 1 && users == 1,
            "h of shape {} is (cells, users), so x must have the shape (symbols, {}); got {}",
            h.attr("shape"), users, x.attr("shape"));
    const auto key = to_uint64(seed, "seed");
    const auto position = to_uint64(start, "start");
    return run_kernel<float>(x, { x.shape(0), h.shape(0) }, [&](auto in, auto out, auto size) {
        dsp::emulate_array(channel, key, position, in, out, size / users);
    });
}

/// A cell whose samples never change, while noise moves the others, is broken: it loses its gains.
void drop_stuck_cells(const input_array<float>& z, dsp::array_csi& channel)
{
    const auto samples = z.unchecked<2>();
    if (channel.noise_power == 0 || z.shape(0) < 32) {
        return;
    }
    std::vector<py::ssize_t> stuck;
    std::size_t working = 0;
    for (py::ssize_t cell = 0; cell < z.shape(1); ++cell) {
        py::ssize_t same = 0;
        while (same < z.shape(0) && samples(same, cell) == samples(0, cell)) {
            ++same;
        }
        const auto* gains = &channel.h[cell * channel.users()];
        if (std::any_of(gains, gains + channel.users(), [](complex h) { return h != 0.0; })) {
            same == z.shape(0) ? stuck.push_back(cell) : void(++working);
        }
    }
    if (!stuck.empty() && working > 0) {
        for (const auto cell : stuck) {
            std::fill_n(&channel.h[cell * channel.users()], channel.users(), 0);
        }
        warn(py::str("cells {} give one value throughout, and are left out as dead").format(stuck));
    }
}

/// `complain` hears of cells that cannot separate the users.
template <void (*complain)(const std::string&)>
py::array detect_array(const input_array<float>& z, const complexes& h, const complexes& b,
                       double noise_power, const complexes& points, const std::string& method,
                       bool soft)
{
    dsp::array_csi channel = to_csi(h, b, noise_power);
    require(z.ndim() == 2 && z.shape(1) == h.shape(0),
            "h of shape {} is (cells, users), so z must have the shape (symbols, {}); got {}",
            h.attr("shape"), h.shape(0), z.attr("shape"));
    drop_stuck_cells(z, channel);
    const dsp::array_detector detector(channel, to_points(points), dsp::parse_array_method(method));
    if (channel.users() > 1 && !detector.shortfall().empty()) {
        complain(detector.shortfall());
    }
    auto shape = shape_of(h);
    shape[0] = z.shape(0);
    if (!soft) {
        return run_kernel<std::uint8_t>(z, shape, [&](auto in, auto out, auto size) {
            detector.detect(in, out, size / channel.cells());
        });
    }
    shape.push_back(detector.bits());
    return run_kernel<float>(z, shape, [&](auto in, auto out, auto size) {
        detector.soft_detect(in, out, size / channel.cells());
    });
}

void bind_design(py::module_& module)
{
    using dsp::array_constellation;
    py::class_<array_constellation>(
        module, "ArrayConstellation",
        "The points that design_array() has placed, and their amplitudes at each cell.")
        .def(py::init([](const complexes& points, const input_array<double>& amplitudes,
                         double min_distance) {
                 require(amplitudes.ndim() == 2 && amplitudes.size() > 0 &&
                             amplitudes.shape(0) == points.size(),
                         "amplitudes must have a row for each point; got the shape {}",
                         amplitudes.attr("shape"));
                 return array_constellation{ to_points(points),
                                             { amplitudes.data(),
                                               amplitudes.data() + amplitudes.size() },
                                             min_distance };
             }),
             "points"_a, "amplitudes"_a, "min_distance"_a)
        .def("__reduce__",
             [](const py::object& self) {
                 return py::make_tuple(py::type::of(self),
                                       py::make_tuple(self.attr("points"), self.attr("amplitudes"),
                                                      self.attr("min_distance")));
             })
        .def_property_readonly(
            "points", [](const array_constellation& self) { return to_array(self.points); },
            "The points to transmit, indexed by symbol.")
        .def_property_readonly(
            "amplitudes",
            [](const array_constellation& self) {
                return to_array(self.amplitudes).attr("reshape")(self.points.size(), -1);
            },
            "|h x + b|, as (order, cells).")
        .def_readonly("min_distance", &array_constellation::min_distance,
                      "The least Euclidean distance between two rows of amplitudes.")
        .def("__repr__", [](const array_constellation& self) {
            return py::str("ArrayConstellation(order={}, cells={}, min_distance={:.6g})")
                .format(self.points.size(), self.amplitudes.size() / self.points.size(),
                        self.min_distance);
        });

    module.def(
        "design_array",
        [](int order, const complexes& h, const complexes& b, double power) {
            const dsp::array_csi channel = to_csi(h, b, 0);
            const without_gil unlocked;
            return dsp::design_array(order, channel, power);
        },
        "order"_a, "h"_a, "b"_a, "power"_a = 1.0,
        R"(LOAM for one user and several cells: `order` points of mean |x|^2 = `power`.

h and b have the shape (cells,). The vectors of amplitudes |h x + b| lie as far apart as a
numerical search can put them. For one cell the result is that of design().)");
}

template <class Block, class... Bases>
auto bind_block(py::module_& module, const char* name, const char* help)
{
    const auto setter = [](void (array_control::*set)(dsp::complex_vector)) {
        return [set](Block& self, const complexes& values) {
            auto list = flat(values);
            const without_gil unlocked;
            (self.*set)(std::move(list));
        };
    };
    return block_class<Block, Bases...>(module, name, py::multiple_inheritance(), help)
        .def(
            "set_h",
            [set = setter(&array_control::set_h)](Block& self, const complexes& h) {
                const std::size_t cells = self.b().size();
                require(h.ndim() < 2 || static_cast<std::size_t>(h.shape(0)) == cells,
                        "h must have a row for each of the {} cells; got the shape {}", cells,
                        h.attr("shape"));
                set(self, h);
            },
            "h"_a, "Change the gains: a row for each cell, and a column for each user.")
        .def(
            "set_b",
            [set = setter(&array_control::set_b)](Block& self, const complexes& b) {
                set(self, b.ndim() > 0 ? b : complexes(b.attr("repeat")(self.b().size())));
            },
            "b"_a, "Change the LO: a value for each cell, or one for all.")
        .def("set_noise_power", &array_control::set_noise_power, "noise_power"_a, release_gil(),
             "Change the mean |n|^2 of each cell's noise.")
        .def(
            "h",
            [](const Block& self) {
                return to_array(self.h()).attr("reshape")(self.b().size(), -1);
            },
            "The gains, of the shape (cells, users).")
        .def(
            "b", [](const Block& self) { return to_array(self.b()); }, "The LO at each cell.")
        .def("noise_power", &array_control::noise_power, release_gil(),
             "The mean |n|^2 of each cell's noise.")
        .def("rejected_csi", &array_control::rejected_csi,
             "How many bad messages and tags were ignored.");
}

template <class Block>
void bind_demapper(py::module_& module, const char* name, const char* help)
{
    bind_block<Block, gr::sync_interpolator, gr::sync_block>(module, name, help)
        .def(py::init([](const complexes& h, const complexes& b, double noise_power,
                         const complexes& points, const std::string& method) {
                 return Block::make(to_csi(h, b, noise_power), to_points(points),
                                    dsp::parse_array_method(method));
             }),
             "h"_a, "b"_a, "noise_power"_a, "points"_a, "method"_a = "ml")
        .def("set_points", &Block::set_points, "points"_a, release_gil(),
             "Change the points, which must be as many as before.");
}

} // namespace

void bind_arrays(py::module_& module)
{
    bind_design(module);
    bind_block<array_emulator_cf, gr::sync_block>(
        module, "array_emulator_cf",
        "emulate_array(), from a stream for each user to one for each cell.")
        .def(py::init([](const complexes& h, const complexes& b, double noise_power,
                         const py::object& seed, bool follow_tags) {
                 return array_emulator_cf::make(to_csi(h, b, noise_power), to_uint64(seed, "seed"),
                                                follow_tags);
             }),
             "h"_a, "b"_a, "noise_power"_a = 0.0, "seed"_a = 0, "follow_tags"_a = true);
    bind_demapper<array_demapper_fb>(
        module, "array_demapper_fb",
        "detect_array(), from a stream for each cell to each user's symbols.");
    bind_demapper<array_soft_demapper_ff>(
        module, "array_soft_demapper_ff",
        "detect_array(soft=True), from a stream for each cell to each user's LLRs.");
    module.def("emulate_array", emulate_array, "x"_a, "h"_a, "b"_a, "noise_power"_a, "seed"_a = 0,
               py::kw_only(), "start"_a = 0,
               R"(|H x + b + n| as float32, of shape (symbols, cells).

x is (symbols, users), h is (cells, users) and b is (cells,). Each cell has noise of its own,
which is that of array_emulator_cf with the same seed, from its symbol `start` on.)");
    module.def("detect_array_strictly", detect_array<refuse>, "z"_a, "h"_a, "b"_a, "noise_power"_a,
               "points"_a, "method"_a, "soft"_a = false);
    module.def("detect_array", detect_array<warn>, "z"_a, "h"_a, "b"_a, "noise_power"_a, "points"_a,
               "method"_a = "ml", py::kw_only(), "soft"_a = false,
               R"(Each user's index into `points`, as uint8 of shape (symbols, users).

z is (symbols, cells), h is (cells, users) and b is (cells,). An h of shape (cells,) is one
user's, and the result then has no axis of users. A NaN in z counts as not measured.

method  'ml' is 'exhaustive', the exact Rician ML, up to 4,096 combinations of points, and
        beyond that 'search', which comes close. 'biased-gs' and 'em-gs' are published baselines.
soft    gives log P(1)/P(0) for each bit of the index, along a new last axis, most significant
        first.)");
}

} // namespace gr::loam::bindings
