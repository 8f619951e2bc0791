// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/**
 * The blocks behind open_sink() and open_source().
 *
 * Those that take a `library` find SoapySDR's or ZeroMQ's C functions in it at run time. It is the
 * file of a loaded Python module, gr-soapy or pyzmq, so they use the very copy that holds the
 * device or the socket, and gr-loam builds without either library's headers.
 */

#include <gnuradio/sync_block.h>

#include <cstdint>
#include <functional>
#include <map>
#include <string>

namespace gr::loam::station {

/**
 * Passes complex samples shortly before their time, so that a radio's deep queue stays nearly
 * empty. It keeps `lead` seconds ahead, and twice the host's longest recent pause more, up to
 * `longest_lead`. When the input ends it adds zeros for that and `tail` seconds, which push the
 * last sample out of the queue before the stream closes.
 *
 * A radio that plays by time stamps has a `timed_start` above 0: the seconds from the flowgraph's
 * start to its first sample. It drops what is late, so there the pacer catches up after a stall.
 */
class pacer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pacer>;

    static sptr make(double sample_rate, double lead, double longest_lead, double tail,
                     double timed_start);

    /// The most seconds of samples that have waited beyond this block.
    virtual double delay() const = 0;
    /// Give the radio's own time now and then, or a pace that is a little fast fills its queue.
    virtual void follow(double radio_seconds) = 0;
    /// Whether the last zero has left.
    virtual bool drained() const = 0;
};

/**
 * Writes complex samples to channel 0 of the SoapySDR device that `arguments` name.
 *
 * Unlike gr-soapy's sink it reads the stream's status, and takes a time-out for a full queue. As
 * many drivers keep quiet, the host's clock also tells when the queue must have run dry.
 */
class soapy_sink : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<soapy_sink>;

    static sptr make(const std::string& library, const std::string& arguments,
                     const std::map<std::string, std::string>& stream_arguments,
                     double sample_rate);

    virtual std::uint64_t underflows() const = 0;
    /// Those that came too late or were lost on the way.
    virtual std::uint64_t late_packets() const = 0;
    /// Why the block ended early, or nothing.
    virtual std::string error() const = 0;
};

/// A ZeroMQ socket that is opened as a flowgraph starts and closed as it stops. Its calls must
/// time out, so that the flowgraph can stop.
struct zeromq_socket {
    std::string library;
    std::function<std::uintptr_t()> open; ///< gives libzmq's handle
    std::function<void()> close;
};

/// Sends complex samples in real time, as a radio would, and waits while nothing reads them.
class stream_sink : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<stream_sink>;

    static sptr make(const zeromq_socket& socket, double sample_rate);
};

/// Gives the real or complex samples in a socket's messages.
class stream_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<stream_source>;

    static sptr make(const zeromq_socket& socket, bool is_complex);

    /// Messages that were not a whole number of samples.
    virtual std::uint64_t dropped() const = 0;
};

} // namespace gr::loam::station
