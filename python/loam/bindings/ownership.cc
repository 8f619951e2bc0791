// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/hier_block2.h>
#include <gnuradio/top_block.h>

#include <future>

namespace gr::loam::bindings {

namespace {

/**
 * Holds a block written in Python for as long as a flowgraph holds its C++ half.
 *
 * The block refers to its keeper, which refers back. The garbage collector is shown that second
 * reference only when no flowgraph has the block, and only then can it free the two.
 */
struct keeper {
    PyObject head;
    PyObject* block;
    std::weak_ptr<gr::basic_block> native;
};

int show_to_collector(PyObject* self, visitproc visit, void* arg)
{
    Py_VISIT(Py_TYPE(self));
    const auto* held = reinterpret_cast<keeper*>(self);
    if (held->native.use_count() <= 1) { // the block's own share
        Py_VISIT(held->block);
    }
    return 0;
}

void free_keeper(PyObject* self)
{
    const auto type = py::reinterpret_steal<py::object>(py::type::handle_of(self));
    auto* held = reinterpret_cast<keeper*>(self);
    PyObject_GC_UnTrack(self);
    held->native.~weak_ptr();
    Py_DECREF(held->block);
    PyObject_GC_Del(self);
}

py::object keep(py::object block, const gr::basic_block_sptr& native)
{
    static PyType_Slot slots[] = { { Py_tp_traverse, reinterpret_cast<void*>(show_to_collector) },
                                   { Py_tp_dealloc, reinterpret_cast<void*>(free_keeper) },
                                   {} };
    static PyType_Spec spec = { "gnuradio.loam._native.keeper", sizeof(keeper), 0,
                                Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_DISALLOW_INSTANTIATION, slots };
    static auto* const type = reinterpret_cast<PyTypeObject*>(PyType_FromSpec(&spec));
    keeper* held = PyObject_GC_New(keeper, type);
    if (held == nullptr) {
        throw py::error_already_set();
    }
    held->block = block.release().ptr();
    new (&held->native) std::weak_ptr<gr::basic_block>(native);
    PyObject_GC_Track(held);
    return py::reinterpret_steal<py::object>(&held->head);
}

/// GNU Radio keeps both ends of a connection. This one does not count as an owner of `owner`.
void connect_within(gr::hier_block2& owner, const gr::basic_block_sptr& source,
                    const std::string& output, const gr::basic_block_sptr& target,
                    const std::string& input)
{
    const auto end = [&](const gr::basic_block_sptr& block) {
        return block.get() == &owner ? gr::basic_block_sptr(gr::basic_block_sptr(), &owner) : block;
    };
    owner.msg_connect(end(source), output, end(target), input);
}

void stop_and_wait(gr::top_block& graph)
{
    try {
        for (;;) { // a locked flowgraph would wait for ever
            graph.unlock();
        }
    } catch (const std::exception&) { // NOLINT(bugprone-empty-catch): not locked, or half wired
    }
    // Some stock blocks abort if they are told to stop while they do so.
    if (!graph.edge_list().empty() || !graph.msg_edge_list().empty()) {
        graph.stop();
    }
    graph.wait();
}

/// Returns whether it ended in time. If not, it is never freed, as its destructor would wait too.
bool end_flowgraph(const py::object& graph, double seconds)
{
    std::packaged_task<void(gr::top_block&)> task(stop_and_wait);
    const auto outcome = task.get_future();
    std::thread(std::move(task), std::ref(graph.cast<gr::top_block&>())).detach();
    const bool ended = [&] {
        const without_gil unlocked;
        return outcome.wait_for(std::chrono::duration<double>(seconds)) ==
               std::future_status::ready;
    }();
    if (!ended) {
        graph.inc_ref();
    }
    return ended;
}

} // namespace

void bind_ownership(py::module_& module)
{
    module.def("keeper", &keep, "block"_a, "native"_a);
    module.def("connect_within", &connect_within);
    module.def("end_flowgraph", &end_flowgraph, "graph"_a, "seconds"_a);
    module.def(
        "is_connected",
        [](gr::basic_block& block) { return block.weak_from_this().use_count() > 1; }, "block"_a,
        "Whether anything but its Python object holds a block.");
}

} // namespace gr::loam::bindings
