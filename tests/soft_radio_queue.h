// SPDX-License-Identifier: GPL-3.0-or-later
// The sending half of the software radio: a queue that plays into a file in real time.
#pragma once

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <functional>
#include <mutex>
#include <random>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace soft {

using Sample = std::complex<float>;

inline double now()
{
    const auto since_epoch = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since_epoch).count();
}

inline void sleep_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

/// soft_radio.py explains these.
struct Behaviour {
    std::string path;
    size_t channels, transfer;
    double rate, depth, on_the_bus, warm_up;
    bool whole, drops, is_physical;
    double offset, wander; // of the carrier, in Hz
    float gain;
    unsigned seed;
};

class Queue
{
public:
    using Log = std::function<void(const char* event, size_t channel, double value)>;

    Queue(Behaviour behaviour, Log log)
        : d(std::move(behaviour)), d_log(std::move(log)), d_random(d.seed), d_peaks(d.channels)
    {
        d_file = open(d.path.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0644);
        fcntl(d_file, F_SETPIPE_SZ, 1 << 20);
        d_player = std::thread([this] { play(); });
    }

    ~Queue()
    {
        if (!d.drops) {
            commit();
            sleep_for(d_due + d.on_the_bus / d.rate - now());
        }
        d_closed = true;
        d_player.join();
        close(d_file);
        for (size_t channel = 0; channel < d.channels; ++channel) {
            d_log("peak", channel, std::sqrt(d_peaks[channel]));
        }
        d_log("most_queued", 0, d_most_queued);
        d_log("end_of_burst", 0, static_cast<double>(d_played));
    }

    /// The time of the next write's first sample. As in a USRP, it counts only in an empty queue.
    void stamp(double time) { d_stamp = time; }

    /// How many it took: none if there was no room within `timeout` seconds.
    size_t write(const void* const* buffers, size_t count, double timeout)
    {
        const size_t held = d_filling.size() / d.channels;
        count = std::min(count, d.transfer - held);
        if (d_stamp > 0 && now() > std::max(d_due, d_stamp)) {
            d_log("dropped", 0, static_cast<double>(count));
            has_unreported_drop = true;
            d_stamp += static_cast<double>(count) / d.rate;
            return count;
        }
        const double needed = static_cast<double>(d.whole ? d.transfer : count);
        const double wait = d_due - (d.depth - needed) / d.rate - now();
        sleep_for(std::min(wait, timeout));
        if (wait > timeout) {
            return 0;
        }
        const auto* const* inputs = reinterpret_cast<const Sample* const*>(buffers);
        if (d.channels == 1) {
            d_filling.insert(d_filling.end(), inputs[0], inputs[0] + count);
        }
        for (size_t i = 0; d.channels == 2 && i < count; ++i) {
            d_filling.insert(d_filling.end(), { inputs[0][i], inputs[1][i] });
        }
        if (!d.whole || held + count == d.transfer) {
            commit();
        }
        d_stamp += d_stamp > 0 ? static_cast<double>(count) / d.rate : 0;
        return count;
    }

    std::atomic<int> unreported_underflows = 0;
    std::atomic<bool> has_unreported_drop = false;

private:
    static constexpr size_t longest_piece = 4096;
    static constexpr size_t steady_run = 256; // samples with one value of the slow phase

    struct Piece {
        double played_at;
        bool restarts;
        double silence; // seconds before it
        std::vector<Sample> samples;
    };

    /// Underflows are judged here, by the clock, so that a late player thread cannot cause one.
    void commit()
    {
        if (d_filling.empty()) {
            return;
        }
        const double time = now(), dry_since = d_due;
        bool restarts = time > d_due;
        if (restarts) {
            d_due = d_stamp > 0 ? d_stamp : time + d.warm_up;
        }
        double silence = restarts && dry_since > 0 ? d_due - dry_since : 0;
        if (silence > 0) {
            d_log("underflow", 0, static_cast<double>(d_taken));
            ++unreported_underflows;
        }
        const std::scoped_lock lock(d_mutex);
        for (auto first = d_filling.begin(); first != d_filling.end();) {
            const size_t count = std::min((d_filling.end() - first) / d.channels, longest_piece);
            const auto last = first + static_cast<std::ptrdiff_t>(count * d.channels);
            d_due += static_cast<double>(count) / d.rate;
            d_taken += count;
            d_pieces.push_back({ d_due + d.on_the_bus / d.rate,
                                 std::exchange(restarts, false),
                                 std::exchange(silence, 0),
                                 { std::exchange(first, last), last } });
        }
        d_filling.clear();
        d_most_queued = std::max(d_most_queued, d_due - time);
    }

    void play()
    {
        pthread_setname_np(pthread_self(), "soft radio");
        for (bool is_last = false; !is_last; sleep_for(0.002)) {
            is_last = d_closed;
            for (const double time = now(); take_piece(time);) {
                emit(d_piece);
            }
            for (size_t done = 0, size = d_out.size() * sizeof(Sample); done < size;) {
                const auto* bytes = reinterpret_cast<const char*>(d_out.data());
                const ssize_t written = ::write(d_file, bytes + done, size - done);
                done = written < 0 ? size : done + written;
            }
            d_out.clear();
        }
    }

    bool take_piece(double time)
    {
        const std::scoped_lock lock(d_mutex);
        if (d_pieces.empty() || d_pieces.front().played_at > time) {
            return false;
        }
        d_piece = std::move(d_pieces.front());
        d_pieces.pop_front();
        return true;
    }

    void emit(Piece& piece)
    {
        for (size_t channel = 0; channel < d.channels; ++channel) {
            float peak = d_peaks[channel];
            for (size_t i = channel; i < piece.samples.size(); i += d.channels) {
                peak = std::max(peak, std::norm(piece.samples[i]));
            }
            d_peaks[channel] = peak;
        }
        d_played += piece.samples.size() / d.channels;
        if (d.is_physical) {
            const auto gap = static_cast<size_t>(std::min(piece.silence, 1.0) * d.rate);
            d_out.resize(d_out.size() + gap * d.channels);
            put_on_carrier(piece);
        }
        d_out.insert(d_out.end(), piece.samples.begin(), piece.samples.end());
    }

    void put_on_carrier(Piece& piece)
    {
        std::uniform_real_distribution<double> uniform(-1, 1);
        if (piece.restarts) {
            d_log("phase", 0, d_phase = M_PI * uniform(d_random));
        }
        if (piece.played_at > d_next_steering) {
            d_next_steering = piece.played_at + 0.1;
            d_steering = d.wander * uniform(d_random);
        }
        const double step = 2 * M_PI / d.rate;
        for (size_t i = d_turns.size(); i < steady_run * d.channels; ++i) {
            const size_t sample = i / d.channels;
            d_turns.emplace_back(std::polar(1.0, step * d.offset * static_cast<double>(sample)));
        }
        for (size_t first = 0; first < piece.samples.size(); first += d_turns.size()) {
            const size_t count = std::min(d_turns.size(), piece.samples.size() - first);
            const Sample phasor = d.gain * Sample(std::polar(1.0, d_phase));
            for (size_t i = 0; i < count; ++i) {
                piece.samples[first + i] *= phasor * d_turns[i];
            }
            const size_t samples = count / d.channels;
            d_phase += step * (d.offset + d_steering) * static_cast<double>(samples);
        }
        d_phase = std::remainder(d_phase, 2 * M_PI);
    }

    const Behaviour d;
    const Log d_log;
    int d_file;
    // The writer's
    std::vector<Sample> d_filling;
    double d_due = 0; // when the samples so far will have left the queue
    double d_stamp = 0;
    double d_most_queued = 0;
    size_t d_taken = 0;
    // Shared
    std::mutex d_mutex;
    std::deque<Piece> d_pieces;
    std::atomic<bool> d_closed = false;
    // The player's
    std::mt19937 d_random;
    Piece d_piece{};
    std::vector<Sample> d_out, d_turns;
    std::vector<float> d_peaks; // of the squared magnitude, by channel
    double d_phase = 0, d_steering = 0, d_next_steering = 0;
    size_t d_played = 0;
    std::thread d_player;
};

} // namespace soft
