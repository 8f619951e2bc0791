// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/channel_estimator.h>
#include <gnuradio/loam/frame_modulator.h>
#include <gnuradio/loam/frame_receiver.h>
#include <gnuradio/loam/matched_filter_ff.h>
#include <gnuradio/loam/packet_queue.h>

namespace gr::loam::bindings {

void bind_link_blocks(py::module_& module)
{
    block_class<matched_filter_ff>(module, "matched_filter_ff",
                                   "The link's receive filter, with two samples a symbol out.")
        .def(py::init(&matched_filter_ff::make), "samples_per_symbol"_a);

    block_class<frame_receiver, gr::sync_block>(module, "frame_receiver",
                                                "Finds and decodes frames after matched_filter_ff.")
        .def(py::init(&frame_receiver::make), "sample_rate"_a, "symbol_rate"_a,
             "filtered"_a = true);

    block_class<frame_modulator, gr::sync_block>(
        module, "frame_modulator", "Shapes, shifts and plays the frames that link_tx plans.")
        .def(py::init(&frame_modulator::make), "samples_per_symbol"_a, "amplitude"_a, "peak"_a,
             "lead"_a)
        .def(
            "push",
            [](frame_modulator& self, const input_array<gr_complex>& points, int waveform,
               double phase, double frequency) {
                self.push(points.data(), points.size(), waveform, phase, frequency);
            },
            "points"_a, "waveform"_a = 0, "phase"_a = 0.0, "frequency"_a = 0.0)
        .def("wants_more", &frame_modulator::wants_more)
        .def("finish", &frame_modulator::finish);

    using numbers = std::vector<double>;
    block_class<channel_estimator>(module, "channel_estimator",
                                   "Learns c = -b/h from PDUs of the pilots' amplitudes.")
        .def(py::init([](const std::optional<std::vector<complex>>& pilots, double symbol_rate,
                         bool calibrated, const py::object& curve) {
                 const auto column = [&](const char* name) {
                     return curve.is_none() ? numbers{} : curve.attr(name).cast<numbers>();
                 };
                 return channel_estimator::make(pilots.value_or(std::vector<complex>{}),
                                                symbol_rate, calibrated, column("fields"),
                                                column("outputs"));
             }),
             "pilots"_a = py::none(), "symbol_rate"_a = 1.0, "calibrated"_a = false,
             "curve"_a = py::none())
        .def("rejected", &channel_estimator::rejected,
             "How many messages were malformed or fitted no channel.");

    block_class<packet_queue>(module, "packet_queue", "A bounded queue of byte PDUs.")
        .def(py::init(&packet_queue::make), "capacity"_a = 256)
        .def(
            "push",
            [](packet_queue& self, const py::bytes& packet) {
                return self.push(from_bytes(packet));
            },
            "packet"_a, "Add a packet. Returns False if the queue is full.")
        .def(
            "pop",
            [](packet_queue& self) -> py::object {
                const auto packet = self.pop();
                return packet ? py::object(to_bytes(*packet)) : py::none();
            },
            "The oldest packet, or None.")
        .def("close_if_empty", &packet_queue::close_if_empty,
             "Whether it is now closed, and so refuses all packets.")
        .def("size", &packet_queue::size, "How many packets are waiting.")
        .def("dropped", &packet_queue::dropped,
             "How many PDUs were malformed, too large or found the queue full.");
}

} // namespace gr::loam::bindings
