// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/ring_guard.h"

#include <gnuradio/block.h>
#include <pmt/pmt.h>

#include <complex>
#include <mutex>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace gr::loam {

/// Adds to a dict keys that it does not have yet.
class dict_builder
{
public:
    explicit dict_builder(pmt::pmt_t start = pmt::make_dict()) : d_dict(std::move(start)) {}

    template <class T>
    dict_builder& add(const char* key, const T& value)
    {
        d_dict = pmt::acons(pmt::intern(key), to_pmt(value), d_dict);
        return *this;
    }

    const pmt::pmt_t& dict() const { return d_dict; }

private:
    static pmt::pmt_t to_pmt(const pmt::pmt_t& value) { return value; }
    static pmt::pmt_t to_pmt(bool value) { return pmt::from_bool(value); }
    static pmt::pmt_t to_pmt(int value) { return pmt::from_long(value); }
    static pmt::pmt_t to_pmt(std::uint64_t value) { return pmt::from_uint64(value); }
    static pmt::pmt_t to_pmt(double value) { return pmt::from_double(value); }
    static pmt::pmt_t to_pmt(std::complex<double> value) { return pmt::from_complex(value); }
    static pmt::pmt_t to_pmt(const char* value) { return pmt::intern(value); }
    static pmt::pmt_t to_pmt(const std::vector<float>& value)
    {
        return pmt::init_f32vector(value.size(), value);
    }

    /// The one kind of list that feedback can carry between hosts.
    static pmt::pmt_t to_pmt(const std::vector<int>& value)
    {
        pmt::pmt_t list = pmt::make_vector(value.size(), pmt::PMT_NIL);
        for (std::size_t i = 0; i < value.size(); ++i) {
            pmt::vector_set(list, i, pmt::from_long(value[i]));
        }
        return list;
    }

    pmt::pmt_t d_dict;
};

/// A block with an input port that is served on the sender's thread, and so has no queue to grow.
template <class Block>
class unqueued_port : public Block
{
public:
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port == d_port && !ring_guard::sender_cannot_stop()) {
            serve(message);
        } else {
            Block::post(std::move(port), std::move(message));
        }
    }

protected:
    explicit unqueued_port(pmt::pmt_t port) : d_port(std::move(port))
    {
        this->message_port_register_in(d_port);
        // Python's _post() goes straight to GNU Radio's queue.
        this->set_msg_handler(d_port, [this](const pmt::pmt_t& message) { serve(message); });
    }

    /// Must be thread-safe, and must neither throw nor publish under a lock. See outbox.
    virtual void receive(const pmt::pmt_t& message) = 0;

    bool is_echo(const pmt::pmt_t& message) const { return d_rings.is_echo(message); }

private:
    void serve(const pmt::pmt_t& message)
    {
        d_rings.serve(message, this->d_logger, [this](const pmt::pmt_t& next) { receive(next); });
    }

    const pmt::pmt_t d_port;
    ring_guard d_rings;
};

/// Messages made under a lock, to publish after it. Their receivers run on this thread, and may
/// wait for Python's lock or another block's while its holder waits for ours.
class outbox
{
public:
    void add(pmt::pmt_t port, pmt::pmt_t message)
    {
        d_messages.emplace_back(std::move(port), std::move(message));
    }

    /// Releases `lock`, which guards this outbox too, and publishes in order.
    void publish(gr::basic_block& block, std::unique_lock<std::mutex> lock)
    {
        const auto messages = std::exchange(d_messages, {});
        lock.unlock();
        for (const auto& [port, message] : messages) {
            block.message_port_pub(port, message);
        }
    }

private:
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_messages;
};

/// Registers an output port, and returns its name.
inline pmt::pmt_t output_port(gr::basic_block& block, const char* name)
{
    pmt::pmt_t port = pmt::intern(name);
    block.message_port_register_out(port);
    return port;
}

} // namespace gr::loam
