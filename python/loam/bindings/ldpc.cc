// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/fec/ldpc.h>
#include <gnuradio/loam/ldpc_blocks.h>

namespace gr::loam::bindings {

namespace {

/// Kept between calls, so that a loop over packets does not allocate for each.
fec::ldpc_codec& codec()
{
    thread_local fec::ldpc_codec workspace;
    return workspace;
}

py::array_t<std::uint8_t> encode_packet(const py::object& data, int coded_bits)
{
    require(PyObject_CheckBuffer(data.ptr()) != 0 && py::buffer(data).request().itemsize == 1,
            "data must be bytes or an array of uint8; numpy.packbits() makes one from bits");
    const auto bytes = from_bytes(py::module_::import("builtins").attr("bytes")(data));
    fec::check_ldpc_lengths(static_cast<py::ssize_t>(bytes.size()), coded_bits);
    py::array_t<std::uint8_t> bits(coded_bits);
    codec().encode(bytes.data(), bytes.size(), bits.mutable_data(), coded_bits);
    return bits;
}

} // namespace

void bind_ldpc(py::module_& module)
{
    const py::object result = py::module_::import("collections")
                                  .attr("namedtuple")("LdpcResult", "data converged iterations",
                                                      "module"_a = module.attr("__name__"));
    result.attr("__doc__") = "The decoder's best guess, and whether it passes every parity check.";
    result.attr("__repr__") = py::cpp_function(
        [](const py::tuple& self) {
            return py::str("LdpcResult(<{} bytes>, converged={}, iterations={})")
                .format(py::len(self[0]), self[1], self[2]);
        },
        py::is_method(result));
    module.attr("LdpcResult") = result;

    module.def("ldpc_encode", &encode_packet, "data"_a, "coded_bits"_a,
               "Encode 1 to 4099 bytes as `coded_bits` bits, one in each element of the result.\n\n"
               "The rate, 8 len(data) / coded_bits, may be anything up to 0.94.");
    module.def(
        "ldpc_decode",
        [type = py::handle(result)](const input_array<float>& llrs, int size, int max_iterations) {
            fec::check_ldpc_lengths(size, llrs.size());
            require(max_iterations >= 1, "max_iterations must be 1 or more");
            std::vector<std::uint8_t> data(size);
            fec::ldpc_result outcome{};
            {
                const without_gil unlocked;
                outcome =
                    codec().decode(llrs.data(), llrs.size(), data.data(), size, max_iterations);
            }
            return type(to_bytes(data), outcome.converged, outcome.iterations);
        },
        "llrs"_a, "size"_a, "max_iterations"_a = 50,
        "Decode one packet of `size` bytes. Returns (data, converged, iterations).\n\n"
        "`llrs` holds ln(P(1) / P(0)) for each coded bit, unscaled, as soft_detect() gives it.");

    block_class<ldpc_encoder_bb>(
        module, "ldpc_encoder_bb", py::multiple_inheritance(),
        "Each `size` bytes to `coded_bits` bits, as symbols of log2(order) bits for mapper_bc.")
        .def(py::init(&ldpc_encoder_bb::make), "size"_a, "coded_bits"_a, "order"_a = 2);
    block_class<ldpc_decoder_fb>(module, "ldpc_decoder_fb", py::multiple_inheritance(),
                                 "Each `coded_bits` LLRs from soft_demapper_ff to `size` bytes.")
        .def(py::init(&ldpc_decoder_fb::make), "size"_a, "coded_bits"_a, "max_iterations"_a = 50)
        .def("set_max_iterations", &ldpc_decoder_fb::set_max_iterations, "max_iterations"_a,
             "Change how many iterations a packet may take.")
        .def("packets", &ldpc_decoder_fb::packets, "How many packets it has decoded.")
        .def("failures", &ldpc_decoder_fb::failures, "How many packets did not converge.");
}

} // namespace gr::loam::bindings
