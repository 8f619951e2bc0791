// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/link/frame.h>

namespace gr::loam::bindings {

void bind_frame(py::module_& module)
{
    using link::header;
    auto frame = module.def_submodule("frame", "The frame format of the packet link.");
    frame.attr("MAX_PACKET") = link::max_packet;
    frame.attr("PILOTS_CENTRE") = link::pilots_centre;
    frame.attr("PAYLOAD_START") = link::payload_start;
    frame.attr("GUARD") = link::guard_length;
    frame.attr("CODES") = py::tuple(py::cast(link::code_names));
    frame.attr("SHIFT_STEPS") = link::shift_steps;
    frame.attr("MAX_SHIFT") = link::max_shift;
    frame.attr("TRACKED_OFFSET") = link::tracked_offset;
    frame.attr("PACKET_NUMBERS") = link::packet_numbers;
    frame.attr("CODEWORD_PARTS") = link::codeword_parts;
    frame.attr("MAX_PARTS") = link::max_parts;
    frame.attr("MAX_CODED_BITS") = link::max_coded_bits;
    frame.attr("WAVEFORMS") = py::tuple(py::cast(link::waveform_names()));
    frame.def("code_name", link::code_name, "number"_a, "Empty if no code has that number.");
    frame.def(
        "beacon", [] { return to_array(link::beacon()); }, "Tones that show the LO's offset.");
    frame.def(
        "nominal_levels",
        [](int order, int spacing) { return to_array(link::nominal_levels(order, spacing)); },
        "order"_a, "spacing"_a, "A payload's levels from the lowest up, with a variance of 1.");
    frame.def(
        "information", link::information, "order"_a, "spacing"_a, "noise"_a,
        "The bit-wise mutual information of those levels in Gaussian noise of that variance.");
    frame.def("pulse", py::vectorize(link::pulse), "t"_a,
              "The transmit pulse, t symbols from its centre.");

    py::class_<header>(frame, "Header")
        .def(py::init([](int number, int order, int code, int length, int repeat, int version,
                         int waveform, int spacing, int shift, int pilots, int packet, int first,
                         int parts) {
                 const header fields{ number,  order, code,   length, repeat, version, waveform,
                                      spacing, shift, pilots, packet, first,  parts };
                 link::check(fields);
                 return fields;
             }),
             "frame"_a, "order"_a = 0, "code"_a = 0, "length"_a = 0, "repeat"_a = 0,
             "version"_a = 1, "waveform"_a = 0, "spacing"_a = 0, "shift"_a = 0, "pilots"_a = 0,
             "packet"_a = 0, "first"_a = 0, "parts"_a = 0)
        .def_readonly("frame", &header::frame)
        .def_readonly("order", &header::order)
        .def_readonly("code", &header::code)
        .def_readonly("length", &header::length)
        .def_readonly("repeat", &header::repeat)
        .def_readonly("version", &header::version)
        .def_readonly("waveform", &header::waveform)
        .def_readonly("spacing", &header::spacing)
        .def_readonly("shift", &header::shift)
        .def_readonly("pilots", &header::pilots)
        .def_readonly("packet", &header::packet)
        .def_readonly("first", &header::first)
        .def_readonly("parts", &header::parts)
        .def_property_readonly("payload", link::payload_length, "The symbols that carry data.")
        .def_property_readonly("aim_point", link::aim_point, "The symbol at which c is measured.")
        .def_property_readonly("symbols", link::frame_length, "The length of the whole frame.")
        .def("pack", [](const header& self) { return to_bytes(link::pack(self)); })
        .def_static(
            "parse", [](const py::bytes& packed) { return link::parse_header(from_bytes(packed)); },
            "packed"_a);

    py::class_<link::frame_builder>(frame, "Builder")
        .def(py::init())
        .def(
            "build",
            [](link::frame_builder& self, const header& fields, const py::bytes& packet,
               const link::points& binary, const link::points& levels, double turn,
               double turn_rate) {
                // The array takes over the points' memory, which saves a copy.
                using points = std::vector<std::complex<float>>;
                auto* const built = new points(
                    self.build(fields, from_bytes(packet), binary, levels, turn, turn_rate));
                const py::capsule owner(built,
                                        [](void* kept) { delete static_cast<points*>(kept); });
                return py::array_t<std::complex<float>>(static_cast<py::ssize_t>(built->size()),
                                                        built->data(), owner);
            },
            "header"_a, "packet"_a, "binary"_a, "levels"_a, "turn"_a = 0.0, "turn_rate"_a = 0.0,
            "One point for each symbol. `binary` carries the header, and `levels` the payload.");
}

} // namespace gr::loam::bindings
