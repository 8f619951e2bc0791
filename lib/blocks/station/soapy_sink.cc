// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/station/devices.h>

#include "blocks/ports.h"
#include "blocks/station/drivers.h"
#include "dsp/require.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <utility>

namespace gr::loam::station {

namespace {

/// The part of SoapySDR/Device.h that sending needs, as it is since version 0.8.
struct soapy_api {
    struct kwargs {
        std::size_t size;
        const char* const* keys;
        const char* const* values;
    };
    enum { transmit = 0 };
    enum { timeout = -1, not_supported = -5, underflow = -7 };

    explicit soapy_api(const std::string& path) : from(path)
    {
        if (std::string(from.find<const char*()>("SoapySDR_getAPIVersion")()).rfind("0.7", 0) ==
            0) {
            throw std::runtime_error("sending needs SoapySDR 0.8 or later");
        }
    }

    template <class Signature>
    Signature* find(const char* name) const
    {
        return from.find<Signature>(std::string("SoapySDRDevice_") + name);
    }

    library from;
    const char* (*last_error)() = find<const char*()>("lastError");
    void* (*make)(const char*) = find<void*(const char*)>("makeStrArgs");
    int (*unmake)(void*) = find<int(void*)>("unmake");
    using setup_call = void*(void*, int, const char*, const size_t*, size_t, const kwargs*);
    setup_call* setup = find<setup_call>("setupStream");
    int (*close)(void*, void*) = find<int(void*, void*)>("closeStream");
    size_t (*transfer)(void*, void*) = find<size_t(void*, void*)>("getStreamMTU");
    using activate_call = int(void*, void*, int, long long, size_t);
    activate_call* activate = find<activate_call>("activateStream");
    using deactivate_call = int(void*, void*, int, long long);
    deactivate_call* deactivate = find<deactivate_call>("deactivateStream");
    using write_call = int(void*, void*, const void* const*, size_t, int*, long long, long);
    write_call* write = find<write_call>("writeStream");
    using status_call = int(void*, void*, size_t*, int*, long long*, long);
    status_call* status = find<status_call>("readStreamStatus");
};

/// Tells from the host's clock that a queue of whole transfers, as a Pluto's is, has run dry.
class dryness_clock
{
public:
    dryness_clock() = default;
    dryness_clock(double sample_rate, std::int64_t transfer)
        : d_transfer(std::max<std::int64_t>(transfer, 1)),
          d_duration(static_cast<double>(d_transfer) / (sample_rate * (1 - clock_error)))
    {
    }

    /// Call after each write, with the time before it.
    bool ran_dry(int written, double before)
    {
        d_held += written;
        const std::int64_t whole = d_held / d_transfer;
        if (whole == 0) {
            return false;
        }
        d_held %= d_transfer;
        const bool dry = d_seconds > 0 && before > d_due;
        const double after = now(), duration = d_duration * static_cast<double>(whole);
        d_seconds += duration;
        d_due = (dry || d_due == 0 ? after : d_due) + duration;
        // The first second shows the queue's depth. Later on, clock errors would add to it.
        if (d_seconds < 1) {
            d_depth = std::max(d_depth, d_due - after);
        }
        d_due = std::min(d_due, after + std::max(d_depth, duration));
        return dry;
    }

private:
    std::int64_t d_transfer = 1;
    double d_duration = 0; // of a transfer, on the slowest likely clock
    std::int64_t d_held = 0;
    double d_seconds = 0;
    double d_due = 0;
    double d_depth = 0;
};

class soapy_sink_impl final : public soapy_sink
{
public:
    soapy_sink_impl(const std::string& path, const std::string& arguments,
                    std::map<std::string, std::string> stream_arguments, double sample_rate)
        : gr::sync_block("loam_soapy_sink", streams<gr_complex>(), streams<gr_complex>(0)),
          d_soapy(path),
          d_device(d_soapy.make(arguments.c_str()), d_soapy.unmake),
          d_stream_arguments(std::move(stream_arguments)),
          d_rate(sample_rate)
    {
        if (!d_device) {
            throw std::runtime_error(d_soapy.last_error());
        }
    }

    std::uint64_t underflows() const override { return std::max(d_underflows, d_dry).load(); }
    std::uint64_t late_packets() const override { return d_late_packets; }

    std::string error() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_error;
    }

    bool start() override
    {
        std::vector<const char*> keys, values;
        for (const auto& [key, value] : d_stream_arguments) {
            keys.push_back(key.c_str());
            values.push_back(value.c_str());
        }
        const soapy_api::kwargs arguments{ keys.size(), keys.data(), values.data() };
        const size_t channel = 0;
        void* device = d_device.get();
        d_stream = d_soapy.setup(device, soapy_api::transmit, "CF32", &channel, 1, &arguments);
        if (d_stream == nullptr || d_soapy.activate(device, d_stream, 0, 0, 0) != 0) {
            fail("the radio's stream did not start");
            return stop();
        }
        const auto transfer = static_cast<std::int64_t>(d_soapy.transfer(device, d_stream));
        d_until_primed = 2 * transfer;
        d_clock = dryness_clock(d_rate, transfer);
        d_failures = 0;
        return true;
    }

    bool stop() override
    {
        if (d_stream != nullptr) {
            d_soapy.deactivate(d_device.get(), d_stream, 0, 0);
            d_soapy.close(d_device.get(), std::exchange(d_stream, nullptr));
        }
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        if (d_stream == nullptr) {
            return WORK_DONE;
        }
        int flags = 0;
        const double before = now();
        const int written =
            d_soapy.write(d_device.get(), d_stream, inputs.data(), count, &flags, 0, timeout_us);
        if (written < 0) {
            return written == soapy_api::timeout ? 0 : refused(written);
        }
        d_failures = 0;
        d_dry += d_clock.ran_dry(written, before) ? 1 : 0;
        if (d_has_status && (d_until_primed > 0 || before >= d_next_status)) {
            d_next_status = before + status_interval;
            read_status();
        }
        d_until_primed -= written;
        return written;
    }

private:
    static constexpr long timeout_us = 100'000;
    static constexpr double status_interval = 0.01;
    static constexpr int most_failures = 100; // in a row

    /// A HackRF plays from the moment that it starts, and reports its still empty queue.
    void read_status()
    {
        for (int events = 0; events < most_failures; ++events) {
            size_t channels = 0;
            int flags = 0;
            long long time = 0;
            const int event = d_soapy.status(d_device.get(), d_stream, &channels, &flags, &time, 0);
            d_has_status = event != soapy_api::not_supported;
            if (event == soapy_api::timeout || !d_has_status) {
                return;
            }
            if (event < 0 && d_until_primed <= 0) {
                count(event);
            }
        }
    }

    void count(int event) { ++(event == soapy_api::underflow ? d_underflows : d_late_packets); }

    int refused(int event)
    {
        count(event);
        if (++d_failures < most_failures) {
            return 0;
        }
        fail("the radio takes no more samples");
        return WORK_DONE;
    }

    void fail(const std::string& problem)
    {
        const std::string cause = d_soapy.last_error();
        const std::lock_guard lock(d_mutex);
        d_error = problem + (cause.empty() ? "" : " (" + cause + ")") + ": check its cable";
    }

    const soapy_api d_soapy;
    const std::unique_ptr<void, int (*)(void*)> d_device;
    const std::map<std::string, std::string> d_stream_arguments;
    const double d_rate;
    void* d_stream = nullptr;
    dryness_clock d_clock;
    bool d_has_status = true;
    double d_next_status = 0;
    std::int64_t d_until_primed = 0; // samples
    int d_failures = 0;
    std::atomic<std::uint64_t> d_underflows = 0; // by the driver
    std::atomic<std::uint64_t> d_dry = 0;        // by the host's clock
    std::atomic<std::uint64_t> d_late_packets = 0;
    mutable std::mutex d_mutex;
    std::string d_error;
};

} // namespace

soapy_sink::sptr soapy_sink::make(const std::string& library, const std::string& arguments,
                                  const std::map<std::string, std::string>& stream_arguments,
                                  double sample_rate)
{
    dsp::require(sample_rate > 0, "the sample rate must be above 0; got ", sample_rate);
    return gnuradio::make_block_sptr<soapy_sink_impl>(library, arguments, stream_arguments,
                                                      sample_rate);
}

} // namespace gr::loam::station
