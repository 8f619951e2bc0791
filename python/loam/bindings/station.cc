// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/station/devices.h>
#include <gnuradio/loam/station/levels.h>
#include <pybind11/functional.h>

namespace gr::loam::bindings {

namespace {

void bind_devices(py::module_& module)
{
    using namespace station;
    block_class<pacer>(module, "pacer",
                       "Keeps a radio's queue short, and ends with zeros that drain it.")
        .def(py::init(&pacer::make), "sample_rate"_a, "lead"_a, "longest_lead"_a, "tail"_a,
             "timed_start"_a)
        .def("follow", &pacer::follow, "radio_seconds"_a)
        .def("delay", &pacer::delay)
        .def("drained", &pacer::drained);

    block_class<soapy_sink, gr::sync_block>(module, "soapy_sink",
                                            "Writes to a SoapySDR device, and counts its faults.")
        .def(py::init(&soapy_sink::make), "library"_a, "arguments"_a, "stream_arguments"_a,
             "sample_rate"_a)
        .def("underflows", &soapy_sink::underflows)
        .def("late_packets", &soapy_sink::late_packets)
        .def("error", &soapy_sink::error);

    py::class_<zeromq_socket>(module, "zeromq_socket", "How a block opens and closes its socket.")
        .def(py::init<std::string, std::function<std::uintptr_t()>, std::function<void()>>(),
             "library"_a, "open"_a, "close"_a);

    block_class<stream_sink, gr::sync_block>(module, "stream_sink",
                                             "Sends complex samples over ZeroMQ in real time.")
        .def(py::init(&stream_sink::make), "socket"_a, "sample_rate"_a);

    block_class<stream_source, gr::sync_block>(module, "stream_source",
                                               "Gives the samples in ZeroMQ's messages.")
        .def(py::init(&stream_source::make), "socket"_a, "is_complex"_a)
        .def_property_readonly("dropped", &stream_source::dropped);
}

void bind_levels(py::module_& module)
{
    using namespace station;
    const auto samples = [](const sample_tap& tap, const std::vector<float>& values) {
        return to_array(values).attr("view")(tap.is_complex() ? "complex64" : "float32");
    };
    block_class<sample_tap, gr::sync_block>(
        module, "sample_tap", "Keeps the last `depth` of every `stride`-th sample. Thread-safe.")
        .def(py::init(&sample_tap::make), "is_complex"_a, "depth"_a, "is_live"_a, "stride"_a = 1)
        .def_property_readonly("count", &sample_tap::count)
        .def_property_readonly("overflows", &sample_tap::overflows)
        .def("snapshot", [=](sample_tap& tap) { return samples(tap, tap.snapshot()); })
        .def("between", [=](const sample_tap& tap, std::int64_t start, std::int64_t stop) {
            const std::vector<float> values = tap.between(start, stop);
            return values.empty() ? py::object(py::none()) : samples(tap, values);
        });

    block_class<level_holder, gr::sync_block>(
        module, "level_holder", "Scales to about unit power, with a gain that seldom moves.")
        .def(py::init(&level_holder::make), "window"_a);
}

} // namespace

void bind_station(py::module_& module)
{
    py::module_ inner = module.def_submodule("station", "Blocks of the devices and the stations.");
    bind_devices(inner);
    bind_levels(inner);
}

} // namespace gr::loam::bindings
