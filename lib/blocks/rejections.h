// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <atomic>
#include <chrono>
#include <cstdint>

namespace gr::loam {

/// Counts the bad input that a block ignores, and logs at most one case a second.
class rejections
{
public:
    /// One thread at a time.
    void add(const gr::logger_ptr& logger, const char* what, const char* cause)
    {
        const std::uint64_t total = ++d_count;
        const auto now = std::chrono::steady_clock::now();
        if (now >= d_quiet_until) {
            d_quiet_until = now + std::chrono::seconds(1);
            logger->warn("ignored {} ({} so far): {}", what, total, cause);
        }
    }

    std::uint64_t count() const { return d_count; }

private:
    std::atomic<std::uint64_t> d_count = 0;
    std::chrono::steady_clock::time_point d_quiet_until;
};

} // namespace gr::loam
