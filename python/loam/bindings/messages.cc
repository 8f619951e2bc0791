// SPDX-License-Identifier: GPL-3.0-or-later
// Messages in Python. Each call into gr-pmt takes a microsecond, and a frame would need thousands.
#include "common.h"

#include <gnuradio/loam/message_handler.h>

#include <pybind11/functional.h>

#include <algorithm>
#include <limits>
#include <string>

namespace gr::loam::bindings {

namespace {

py::object value_of(const pmt::pmt_t& item)
{
    if (pmt::is_real(item)) {
        return py::cast(pmt::to_double(item));
    }
    if (pmt::is_integer(item)) {
        return py::cast(pmt::to_long(item));
    }
    if (pmt::is_uint64(item)) {
        return py::cast(pmt::to_uint64(item));
    }
    if (pmt::is_bool(item)) {
        return py::cast(pmt::to_bool(item));
    }
    if (pmt::is_complex(item)) {
        return py::cast(pmt::to_complex(item));
    }
    if (pmt::is_symbol(item)) {
        return py::str(pmt::symbol_to_string(item));
    }
    if (pmt::is_f32vector(item)) {
        return to_array(pmt::f32vector_elements(item));
    }
    if (pmt::is_c32vector(item)) {
        return to_array(pmt::c32vector_elements(item));
    }
    if (pmt::is_vector(item)) {
        py::list values;
        for (std::size_t i = 0; i < pmt::length(item); ++i) {
            const pmt::pmt_t inner = pmt::vector_ref(item, i);
            values.append(pmt::is_vector(inner)
                              ? py::module_::import("pmt").attr("to_python")(inner)
                              : value_of(inner));
        }
        return std::move(values);
    }
    return py::module_::import("pmt").attr("to_python")(item);
}

py::dict entries_of(pmt::pmt_t message, const std::vector<std::string>& skip)
{
    py::dict entries;
    for (; !pmt::is_null(message); message = pmt::cdr(message)) {
        const pmt::pmt_t entry = pmt::car(message);
        const std::string key = pmt::symbol_to_string(pmt::car(entry));
        if (std::find(skip.begin(), skip.end(), key) == skip.end() && !entries.contains(key)) {
            entries[py::str(key)] = value_of(pmt::cdr(entry));
        }
    }
    return entries;
}

pmt::pmt_t item_of(const py::handle& value)
{
    if (py::isinstance<py::bool_>(value)) {
        return pmt::from_bool(value.cast<bool>());
    }
    if (py::isinstance<py::int_>(value)) {
        return value > py::int_(std::numeric_limits<long>::max())
                   ? pmt::from_uint64(value.cast<std::uint64_t>())
                   : pmt::from_long(value.cast<long>());
    }
    if (py::isinstance<py::float_>(value)) {
        return pmt::from_double(value.cast<double>());
    }
    if (py::isinstance<py::str>(value)) {
        return pmt::intern(value.cast<std::string>());
    }
    if (py::isinstance<py::list>(value)) {
        const pmt::pmt_t vector = pmt::make_vector(py::len(value), pmt::PMT_NIL);
        std::size_t place = 0;
        for (const py::handle inner : value) {
            pmt::vector_set(vector, place++, item_of(inner));
        }
        return vector;
    }
    return pmt::from_complex(value.cast<complex>());
}

pmt::pmt_t message_of(const py::dict& entries)
{
    pmt::pmt_t message = pmt::make_dict();
    for (const auto& [key, value] : entries) {
        message = pmt::acons(item_of(key), item_of(value), message); // the keys are distinct
    }
    return message;
}

} // namespace

void bind_messages(py::module_& module)
{
    module.def("value_of", &value_of, "item"_a.none(false), "A PMT as a Python value.");
    module.def("entries_of", &entries_of, "message"_a.none(false), "skip"_a,
               "A PMT dict as a Python one, less the keys in `skip`.");
    module.def("message_of", &message_of, "entries"_a,
               "A dict of numbers, bools, strings and lists as a PMT dict.");
    module.def(
        "bytes_of",
        [](const pmt::pmt_t& pdu) { return to_bytes(pmt::u8vector_elements(pmt::cdr(pdu))); },
        "pdu"_a.none(false), "The bytes of a PDU.");

    using function = std::function<std::optional<pmt::pmt_t>(pmt::pmt_t)>;
    block_class<message_handler>(
        module, "message_handler",
        "Calls handle(message) on the sender's thread for each message on the port 'in'.\n\n"
        "What it returns, unless None, goes to the port 'out'. If queued, it runs on the "
        "block's own thread instead.")
        .def(py::init([](const function& handle, bool queued) {
                 return message_handler::make(
                     [handle](const pmt::pmt_t& message) {
                         return handle(message).value_or(nullptr);
                     },
                     queued);
             }),
             "handle"_a.none(false), "queued"_a = false);
}

} // namespace gr::loam::bindings
