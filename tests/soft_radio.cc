// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR radio made of files, which runs in real time. soft_radio.py lists its arguments.

#include "soft_radio_queue.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <array>
#include <cstdio>
#include <fstream>
#include <iomanip>
#include <memory>
#include <stdexcept>
#include <sys/file.h>

namespace {

using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using soft::Sample;

/// A lock on a file, which other processes see.
class Claim
{
public:
    explicit Claim(const std::string& path)
        : d_file(open(path.c_str(), O_RDONLY | O_CLOEXEC)),
          d_is_held(flock(d_file, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK)
    {
        ++in_this_process;
    }
    ~Claim()
    {
        --in_this_process;
        close(d_file);
    }
    bool is_held() const { return d_is_held || in_this_process > 1; }

private:
    static inline std::atomic<int> in_this_process = 0;
    int d_file;
    bool d_is_held;
};

class SoftRadio : public SoapySDR::Device
{
public:
    explicit SoftRadio(Kwargs args) : d_args(std::move(args))
    {
        d_log.open(d_args["log"], std::ios::app);
        if (!d_log) {
            throw std::runtime_error("no log file");
        }
        d_log << std::setprecision(15);
        if (has("exclusive")) {
            d_claim = std::make_unique<Claim>(text("log"));
            log("opened", 0, 1);
        }
        d_inputs = text("inputs").empty() ? "AB" : text("inputs");
    }

    std::string getDriverKey() const override { return text("maker"); }
    std::string getHardwareKey() const override { return text("model"); }
    Kwargs getHardwareInfo() const override
    {
        return text("model").empty() ? Kwargs{} : Kwargs{ { "serial", "1" } };
    }
    long long getHardwareTime(const std::string&) const override
    {
        return has("timed") ? std::llround(1e9 * soft::now()) : 0;
    }
    double getMasterClockRate() const override { return has("master") ? d_master : 0; }
    void setMasterClockRate(double hertz) override
    {
        d_chooses_master = false;
        set_master(hertz);
    }

    size_t getNumChannels(int) const override { return static_cast<size_t>(number("channels", 2)); }

    Names listAntennas(int, size_t) const override
    {
        return has("lfrx") ? Names{ "AB", "BA", "A", "B" } : Names{ "TX/RX", "RX2" };
    }
    std::string getAntenna(int, size_t) const override { return has("lfrx") ? d_inputs : "TX/RX"; }
    void setAntenna(int, size_t channel, const std::string& name) override
    {
        d_inputs = has("lfrx") ? name : d_inputs;
        log("antenna", channel, std::quoted(name));
    }

    Names listClockSources() const override
    {
        return has("references", true) ? Names{ "internal", "external" } : Names{};
    }
    std::string getClockSource() const override { return d_clock_source; }
    void setClockSource(const std::string& name) override
    {
        d_clock_source = name;
        d_locked_at = soft::now() + number("lock_time", 0);
        log("clock_source", 0, std::quoted(name));
    }

    Names listSensors() const override
    {
        return has("lock_sensor", true) ? Names{ "ref_locked" } : Names{};
    }
    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(const std::string&) const override
    {
        const bool is_unplugged = std::ifstream(text("unplugged")).is_open();
        return is_unplugged || soft::now() < d_locked_at ? "false" : "true";
    }

    bool hasDCOffsetMode(int, size_t) const override { return true; }
    void setDCOffsetMode(int, size_t channel, bool on) override { log("dc_removal", channel, on); }
    bool hasDCOffset(int, size_t) const override { return true; }

    Names listGains(int, size_t) const override { return { "PGA" }; }
    Range getGainRange(int, size_t) const override { return { -10, 30, 0.5 }; }
    double getGain(int way, size_t channel) const override { return d_gains.at(way).at(channel); }
    void setGain(int way, size_t channel, double gain) override
    {
        log("gain", channel, d_gains.at(way).at(channel) = std::round(2 * gain) / 2);
    }
    // UHD asks for the one amplifier by name.
    Range getGainRange(int way, size_t channel, const std::string&) const override
    {
        return getGainRange(way, channel);
    }
    double getGain(int way, size_t channel, const std::string&) const override
    {
        return getGain(way, channel);
    }
    void setGain(int way, size_t channel, const std::string&, double gain) override
    {
        setGain(way, channel, gain);
    }

    Names listFrequencies(int, size_t) const override
    {
        return has("mixer", true) ? Names{ "RF", "BB" } : Names{ "RF" };
    }
    RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        if (name == "RF") {
            return { Range(number("lowest", 0), number("highest", 6e9)) };
        }
        const double reach = has("master") ? d_master / 2 : number("reach", 20e6);
        return reach > 0 ? RangeList{ { -reach, reach } } : RangeList{};
    }
    double getFrequency(int way, size_t channel, const std::string& name) const override
    {
        return d_frequencies.at(way).at(channel).at(name == "RF" ? 0 : 1);
    }
    void setFrequency(int way, size_t channel, const std::string& name, double hertz,
                      const Kwargs&) override
    {
        const RangeList ranges = getFrequencyRange(way, channel, name);
        const Range range = ranges.empty() ? Range() : ranges.front();
        hertz = std::clamp(hertz, range.minimum(), range.maximum());
        log(name, channel, d_frequencies.at(way).at(channel).at(name == "RF" ? 0 : 1) = hertz);
    }

    double getFrequency(int way, size_t channel) const override
    {
        return text("read_back") == "rf" ? d_frequencies.at(way).at(channel)[0]
                                         : tuned(way, channel);
    }
    void setFrequency(int way, size_t channel, double hertz, const Kwargs& args) override
    {
        d_band = hertz;
        if (text("read_back") == "rf") {
            setFrequency(way, channel, "RF", hertz, args);
        } else {
            Device::setFrequency(way, channel, hertz, args);
        }
    }

    RangeList getBandwidthRange(int, size_t) const override
    {
        return has("filter") ? RangeList{ { number("filter", 0), 130e6 } } : RangeList{};
    }
    double getBandwidth(int, size_t) const override { return d_bandwidth; }
    void setBandwidth(int, size_t channel, double hertz) override
    {
        log("bandwidth", channel, d_bandwidth = hertz);
    }

    RangeList getSampleRateRange(int, size_t) const override
    {
        const double slowest = number("slowest", 1e5), fastest = number("fastest", 50e6);
        if (!has("stepped")) {
            return { Range(slowest, fastest) };
        }
        RangeList rates;
        for (int steps = 1; steps * slowest <= fastest; ++steps) {
            rates.emplace_back(steps * slowest, steps * slowest);
        }
        return rates;
    }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setSampleRate(int, size_t channel, double rate) override
    {
        d_rate = std::clamp(rate, number("slowest", 1e5), number("fastest", 50e6));
        if (const double clock = number("clock", 100e6); clock != 0) {
            d_rate = clock / std::round(clock / d_rate);
        }
        log("sample_rate", channel, d_rate);
        choose_master(1);
    }

    Names getStreamFormats(int, size_t) const override { return { SOAPY_SDR_CF32 }; }
    size_t getStreamMTU(Stream*) const override { return transfer(); }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override
    {
        SoapySDR::ArgInfo info;
        info.key = text("units_key");
        info.value = text("units");
        return has("units_in_stream") ? SoapySDR::ArgInfoList{ info } : SoapySDR::ArgInfoList{};
    }
    Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                        const Kwargs& args) override
    {
        if (way == SOAPY_SDR_RX) {
            return reinterpret_cast<Stream*>(&d_samples);
        }
        d_channels = std::max<size_t>(channels.size(), 1);
        choose_master(d_channels);
        const std::string key = text("units_key");
        d_units = args.count(key) != 0 ? std::stod(args.at(key)) : number(key, number("units", 0));
        return reinterpret_cast<Stream*>(this);
    }

    int activateStream(Stream* stream, int, long long, size_t) override
    {
        log("tuned", 0, tuned(way_of(stream), 0));
        if (way_of(stream) == SOAPY_SDR_RX) {
            d_samples.open(text("samples"), std::ios::binary);
            d_due = 0;
            d_receives = true;
            return 0;
        }
        auto queue = std::make_unique<soft::Queue>(
            behaviour(),
            [this](auto event, auto channel, auto value) { log(event, channel, value); });
        queue->unreported_underflows = has("starts_dry") ? 1 : 0;
        const std::scoped_lock lock(d_queue_mutex);
        d_queue = std::move(queue);
        return 0;
    }

    // UHD's bridge to SoapySDR turns the empty packet that ends a burst into this call.
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (way_of(stream) == SOAPY_SDR_RX) {
            d_receives = false;
            d_samples.close();
            return 0;
        }
        const std::scoped_lock lock(d_queue_mutex);
        d_queue.reset();
        return 0;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags,
                    long long nanoseconds, long timeout_us) override
    {
        if (has("timed") && (flags & SOAPY_SDR_HAS_TIME) != 0) {
            d_queue->stamp(1e-9 * static_cast<double>(nanoseconds));
        }
        const size_t taken = d_queue->write(buffers, count, 1e-6 * static_cast<double>(timeout_us));
        return taken == 0 ? SOAPY_SDR_TIMEOUT : static_cast<int>(taken);
    }

    int readStreamStatus(Stream*, size_t&, int&, long long&, long) override
    {
        if (!has("status", true)) {
            return SOAPY_SDR_NOT_SUPPORTED;
        }
        if (std::remove(text("mishap").c_str()) == 0) {
            return SOAPY_SDR_TIME_ERROR;
        }
        const std::scoped_lock lock(d_queue_mutex);
        if (d_queue && d_queue->has_unreported_drop.exchange(false)) {
            return SOAPY_SDR_TIME_ERROR;
        }
        if (!d_queue || d_queue->unreported_underflows == 0 || !has("tells", true)) {
            return SOAPY_SDR_TIMEOUT;
        }
        --d_queue->unreported_underflows;
        return SOAPY_SDR_UNDERFLOW;
    }

    // Gives the samples of the file, then silence.
    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override
    {
        if (!d_receives) {
            return SOAPY_SDR_TIMEOUT;
        }
        if (d_due != 0 && std::remove(text("mishap").c_str()) == 0 && has("tells", true)) {
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min(count, transfer());
        d_due = (d_due == 0 ? soft::now() : d_due) + static_cast<double>(count) / d_rate;
        soft::sleep_for(d_due - soft::now());
        std::fill_n(static_cast<Sample*>(buffers[0]), count, Sample{});
        d_samples.read(static_cast<char*>(buffers[0]),
                       static_cast<std::streamsize>(count * sizeof(Sample)));
        auto* samples = static_cast<Sample*>(buffers[0]);
        for (size_t i = 0; d_inputs != "AB" && i < count; ++i) {
            const float a = samples[i].real(), b = samples[i].imag();
            samples[i] = { d_inputs == "A" ? a : b, d_inputs == "BA" ? a : 0 };
        }
        return static_cast<int>(count);
    }

private:
    int way_of(const Stream* stream) const
    {
        return stream == reinterpret_cast<const Stream*>(this) ? SOAPY_SDR_TX : SOAPY_SDR_RX;
    }

    /// The rate times the highest power of two that fits, but never just twice the rate.
    void choose_master(size_t channels)
    {
        if (has("master") && d_chooses_master) {
            const double fastest = number("master", 0) / static_cast<double>(channels);
            const double factor = std::exp2(std::floor(std::log2(fastest / d_rate)));
            set_master(d_rate * (factor > 2 ? factor : 1));
        }
    }

    void set_master(double hertz)
    {
        log("master", 0, d_master = hertz);
        for (auto& way : d_frequencies) {
            for (auto& [rf, bb] : way) {
                bb = std::remainder(bb, hertz);
            }
        }
    }

    size_t transfer() const { return static_cast<size_t>(number("transfer", 4096)); }

    /// Where the signal really is. UHD's digital mixer counts the other way in a receiver.
    double tuned(int way, size_t channel) const
    {
        const auto [rf, bb] = d_frequencies.at(way).at(channel);
        return text("read_back") == "uhd" && way == SOAPY_SDR_RX ? rf - bb : rf + bb;
    }

    /// Whether the signal gets through the analogue filter and the switch between the bands.
    bool is_in_band() const
    {
        const auto [rf, bb] = d_frequencies[SOAPY_SDR_TX].front();
        const double width = d_bandwidth > 0 ? d_bandwidth : std::max(d_rate, number("filter", 0));
        return std::abs(bb) + d_rate / 2 <= width / 2 && (d_band > 2e9) == (rf > 2e9);
    }

    soft::Behaviour behaviour()
    {
        const double own = number("depth", 0) + d_units * number("unit", 0);
        const double depth = own > 0 ? own : number("buffer", 0.05) * d_rate;
        log("depth", 0, depth);
        return { text("samples"),
                 d_channels,
                 transfer(),
                 d_rate,
                 std::max(depth, static_cast<double>(transfer())),
                 number("on_the_bus", 0) * static_cast<double>(transfer()),
                 number("warm_up", std::min(depth / d_rate / 2, 0.025)),
                 has("whole"),
                 has("drops"),
                 has("carrier"),
                 tuned(SOAPY_SDR_TX, 0) - number("carrier", 0),
                 d_clock_source == "internal" ? 0 : number("wander", 0),
                 has("filter") && !is_in_band() ? 0.01F : 1.0F,
                 static_cast<unsigned>(number("seed", std::random_device()())) };
    }

    bool has(const std::string& key, bool otherwise = false) const
    {
        return number(key, otherwise ? 1 : 0) != 0;
    }

    std::string text(const std::string& key) const
    {
        return d_args.count(key) != 0 ? d_args.at(key) : "";
    }

    double number(const std::string& key, double otherwise) const
    {
        return text(key).empty() ? otherwise : std::stod(text(key));
    }

    template <class Value>
    void log(const std::string& event, size_t channel, const Value& value)
    {
        const std::scoped_lock lock(d_log_mutex);
        d_log << '[' << std::quoted(event) << ", " << channel << ", " << value << "]\n"
              << std::flush;
    }

    Kwargs d_args;
    std::mutex d_log_mutex;
    std::ofstream d_log;
    std::string d_clock_source = "internal";
    double d_locked_at = 0;
    using Pair = std::array<double, 2>;
    // By way and channel. The gains are as a careless program might leave them.
    std::array<Pair, 2> d_gains{ { { 30, 30 }, { 30, 30 } } };
    std::array<std::array<Pair, 2>, 2> d_frequencies{};
    double d_master = 16e6;
    bool d_chooses_master = true;
    std::string d_inputs; // that are on I and Q
    std::unique_ptr<Claim> d_claim;
    double d_band = 0; // the frequency that the band was last chosen for
    double d_bandwidth = 0;
    double d_rate = 1e6;
    size_t d_channels = 1;
    double d_units = 0; // of the queue
    std::mutex d_queue_mutex;
    std::unique_ptr<soft::Queue> d_queue;
    std::ifstream d_samples;
    std::atomic<bool> d_receives = false;
    double d_due = 0; // when the samples so far will have been received
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    if (args.count("log") == 0) {
        return {};
    }
    if (args.count("exclusive") == 0) {
        return { args };
    }
    Kwargs found = args;
    found.erase("num_send_frames"); // which is no part of a radio's identity
    return Claim(args.at("log")).is_held() ? SoapySDR::KwargsList{ found } : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args) { return new SoftRadio(args); }

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): this is how SoapySDR finds a driver
const SoapySDR::Registry registry("soft", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
