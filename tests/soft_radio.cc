// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR radio made of files, which runs in real time. soft_radio.py lists its arguments.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <iomanip>
#include <mutex>
#include <stdexcept>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using Names = std::vector<std::string>;
using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

constexpr double master_clock = 100e6;
constexpr size_t packet_length = 4096;

Clock::duration seconds(double value)
{
    return std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(value));
}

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
    }

    size_t getNumChannels(int) const override { return static_cast<size_t>(number("channels", 2)); }

    Names listAntennas(int, size_t) const override { return { "TX/RX", "RX2" }; }
    void setAntenna(int, size_t channel, const std::string& name) override
    {
        log("antenna", channel, std::quoted(name));
    }

    Names listClockSources() const override { return { "internal", "external" }; }
    std::string getClockSource() const override { return d_clock_source; }
    void setClockSource(const std::string& name) override
    {
        d_clock_source = name;
        log("clock_source", 0, std::quoted(name));
    }

    Names listSensors() const override { return { "ref_locked" }; }
    SoapySDR::ArgInfo getSensorInfo(const std::string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(const std::string&) const override
    {
        return std::ifstream(text("unplugged")).is_open() ? "false" : "true";
    }

    bool hasDCOffsetMode(int, size_t) const override { return true; }
    void setDCOffsetMode(int, size_t channel, bool on) override { log("dc_removal", channel, on); }
    bool hasDCOffset(int, size_t) const override { return true; }

    Names listGains(int, size_t) const override { return { "PGA" }; }
    Range getGainRange(int, size_t) const override { return { -10, 30, 0.5 }; }
    double getGain(int, size_t channel) const override { return d_gains.at(channel); }
    void setGain(int, size_t channel, double gain) override
    {
        log("gain", channel, d_gains.at(channel) = std::round(2 * gain) / 2);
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
        return number("mixer", 1) != 0 ? Names{ "RF", "BB" } : Names{ "RF" };
    }
    RangeList getFrequencyRange(int, size_t, const std::string& name) const override
    {
        return { name == "RF" ? Range(number("lowest", 0), 6e9) : Range(-20e6, 20e6) };
    }
    double getFrequency(int, size_t channel, const std::string& name) const override
    {
        return d_frequencies.at(channel).at(name == "RF" ? 0 : 1);
    }
    void setFrequency(int way, size_t channel, const std::string& name, double hertz,
                      const Kwargs&) override
    {
        const Range range = getFrequencyRange(way, channel, name).front();
        hertz = std::clamp(hertz, range.minimum(), range.maximum());
        log(name, channel, d_frequencies.at(channel).at(name == "RF" ? 0 : 1) = hertz);
    }

    RangeList getSampleRateRange(int, size_t) const override { return { Range(1e5, 50e6) }; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setSampleRate(int, size_t channel, double rate) override
    {
        d_rate = master_clock / std::round(master_clock / std::clamp(rate, 1e5, 50e6));
        log("sample_rate", channel, d_rate);
    }

    Names getStreamFormats(int, size_t) const override { return { SOAPY_SDR_CF32 }; }
    size_t getStreamMTU(Stream*) const override { return packet_length; }
    Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        d_transmits = way == SOAPY_SDR_TX;
        d_peaks.resize(std::max<size_t>(channels.size(), 1));
        return reinterpret_cast<Stream*>(this);
    }

    int activateStream(Stream*, int, long long, size_t) override
    {
        d_samples.open(text("samples"),
                       std::ios::binary | (d_transmits ? std::ios::out : std::ios::in));
        d_active = true;
        d_count = 0;
        return 0;
    }

    // UHD's bridge to SoapySDR turns the empty packet that ends a burst into this call.
    int deactivateStream(Stream*, int, long long) override
    {
        if (d_active.exchange(false) && d_transmits) {
            for (size_t channel = 0; channel < d_peaks.size(); ++channel) {
                log("peak", channel, std::sqrt(d_peaks[channel]));
            }
            log("end_of_burst", 0, d_count);
        }
        d_samples.close();
        return 0;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override
    {
        count = std::min(count, packet_length);
        const bool ran_dry = d_count > 0 && Clock::now() > d_due;
        if (ran_dry) {
            log("underflow", 0, d_count);
            ++d_unreported;
        }
        // After a gap it waits to fill its buffer, as a radio does before it starts.
        const auto buffer = seconds(number("buffer", 0.05));
        if (ran_dry || d_count == 0) {
            d_due = Clock::now() + buffer;
        }
        std::this_thread::sleep_until(d_due - buffer);
        advance(count);

        const size_t channels = d_peaks.size();
        d_packet.resize(count * channels);
        for (size_t channel = 0; channel < channels; ++channel) {
            const auto* samples = static_cast<const Sample*>(buffers[channel]);
            float peak = d_peaks[channel];
            for (size_t i = 0; i < count; ++i) {
                d_packet[i * channels + channel] = samples[i];
                peak = std::max(peak, std::norm(samples[i]));
            }
            d_peaks[channel] = peak;
        }
        d_samples.write(reinterpret_cast<const char*>(d_packet.data()), bytes(d_packet.size()));
        d_samples.flush();
        return static_cast<int>(count);
    }

    int readStreamStatus(Stream*, size_t&, int&, long long&, long) override
    {
        if (d_unreported == 0) {
            return SOAPY_SDR_TIMEOUT;
        }
        --d_unreported;
        return SOAPY_SDR_UNDERFLOW;
    }

    // Gives the samples of the file, then silence.
    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override
    {
        if (!d_active) {
            return SOAPY_SDR_TIMEOUT;
        }
        count = std::min(count, packet_length);
        if (d_count == 0) {
            d_due = Clock::now();
        }
        advance(count);
        std::this_thread::sleep_until(d_due);
        std::fill_n(static_cast<Sample*>(buffers[0]), count, Sample{});
        d_samples.read(static_cast<char*>(buffers[0]), bytes(count));
        return static_cast<int>(count);
    }

private:
    static std::streamsize bytes(size_t count)
    {
        return static_cast<std::streamsize>(count * sizeof(Sample));
    }

    void advance(size_t count)
    {
        d_count += count;
        d_due += seconds(static_cast<double>(count) / d_rate);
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
    std::fstream d_samples;
    std::string d_clock_source = "internal";
    std::array<double, 2> d_gains{ 30, 30 }; // as a careless program might leave them
    std::array<std::array<double, 2>, 2> d_frequencies{};
    double d_rate = 1e6;
    bool d_transmits = false;
    std::atomic<bool> d_active = false;
    std::atomic<int> d_unreported = 0;
    size_t d_count = 0;
    Clock::time_point d_due;    // when the samples so far will have been sent or received
    std::vector<float> d_peaks; // of the squared magnitude, by channel
    std::vector<Sample> d_packet;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    return args.count("log") != 0 ? SoapySDR::KwargsList{ args } : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args) { return new SoftRadio(args); }

// NOLINTNEXTLINE(bugprone-throwing-static-initialization): this is how SoapySDR finds a driver
const SoapySDR::Registry registry("soft", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
