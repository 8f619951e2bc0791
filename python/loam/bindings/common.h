// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <gnuradio/sync_block.h>

#include <chrono>
#include <complex>
#include <cstdint>
#include <memory>
#include <thread>
#include <vector>

namespace py = pybind11;
using namespace pybind11::literals;

namespace gr::loam::bindings {

using complex = std::complex<double>;

/**
 * Releases Python's lock while it lives.
 *
 * A daemon thread that asks for the lock back during Python's exit is unwound, which in pybind11's
 * own guard aborts the process. Here it sleeps until the process ends, as Python 3.14 has it.
 */
class without_gil
{
public:
    without_gil() = default;
    without_gil(const without_gil&) = delete;
    without_gil& operator=(const without_gil&) = delete;
    ~without_gil()
    {
        try {
            PyEval_RestoreThread(d_thread);
        } catch (...) {
            for (;;) {
                std::this_thread::sleep_for(std::chrono::hours(1));
            }
        }
    }

private:
    PyThreadState* d_thread = PyEval_SaveThread();
};

using release_gil = py::call_guard<without_gil>;

/// An argument that NumPy converts to a contiguous array of T, copying only if it must.
template <class T>
using input_array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class Block, class... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

inline std::vector<py::ssize_t> shape_of(const py::array& array)
{
    return { array.shape(), array.shape() + array.ndim() };
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values)
{
    return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// Runs kernel(in, out, count) without the GIL, into a new array of the given shape.
template <class Out, class In, class Kernel>
py::array_t<Out> run_kernel(const input_array<In>& input, const std::vector<py::ssize_t>& shape,
                            Kernel kernel)
{
    py::array_t<Out> output(shape);
    const In* in = input.data();
    Out* out = output.mutable_data();
    const std::size_t count = input.size();
    {
        const without_gil unlocked;
        kernel(in, out, count);
    }
    return output;
}

inline py::bytes to_bytes(const std::vector<std::uint8_t>& data)
{
    return { reinterpret_cast<const char*>(data.data()), data.size() };
}

inline std::vector<std::uint8_t> from_bytes(const py::bytes& data)
{
    const std::string_view view = data;
    return { view.begin(), view.end() };
}

/// Raises ValueError unless `ok`. The values go into the message as in Python's format().
template <class... Values>
void require(bool ok, const char* format, const Values&... values)
{
    if (!ok) {
        throw py::value_error(py::str(format).format(values...).template cast<std::string>());
    }
}

inline void warn(const std::string& message)
{
    if (PyErr_WarnEx(PyExc_UserWarning, message.c_str(), 1) != 0) {
        throw py::error_already_set();
    }
}

/// For seeds and positions, where pybind11 would give a TypeError that names no cause.
inline std::uint64_t to_uint64(const py::object& value, const char* name)
{
    try {
        return value.cast<std::uint64_t>();
    } catch (const py::cast_error&) {
        throw py::value_error(py::str("{} must be a whole number from 0 to 2**64 - 1; got {!r}")
                                  .format(name, value)
                                  .cast<std::string>());
    }
}

} // namespace gr::loam::bindings
