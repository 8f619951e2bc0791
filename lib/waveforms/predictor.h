// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/gain_filter.h"

#include <vector>

namespace gr::loam::link {

/// Follows the gain under every temperament, from a locked LO to phase noise and fast fading, and
/// believes the one that has lately predicted best. Times are in symbols.
class predictor
{
public:
    predictor();

    void advance(double time);
    void correct(const gain_reading& reading);
    /// Starts from a reading and a turn. What it has learnt of the temperament stays.
    void restart(const gain_reading& reading, double turn, double spread);
    /// The readings have changed their reference, and by the new one the gain has that angle.
    void align(double angle);
    /// The turn changes by a known `step`, so long after the last reading.
    void step_turn(double elapsed, double step);

    const gain_filter& best() const { return leader().filter; }
    double power() const { return d_power; } ///< the recent mean square of the gain
    /// Whether the last reading was far from all that the best temperament allows.
    bool has_jumped() const { return d_has_jumped; }

    struct forecast {
        std::complex<double> mean; ///< less the turn, and with the present angle as 0
        double error;              ///< RMS
    };
    static constexpr double fading_step = 0.4; ///< radians of Doppler
    /// At such steps from now on, and last for the long run. Empty if nothing fades.
    std::vector<forecast> fading() const;

private:
    struct rival {
        gain_filter filter;
        double prejudice; ///< added to the cost at each reading
        double cost;
        bool has_jumped = false;
    };

    const rival& leader() const;
    void tune();

    std::vector<rival> d_rivals;
    double d_elapsed = 0; // since the last reading
    double d_power = 0;
    int d_readings = 0;
    bool d_has_jumped = false;
};

} // namespace gr::loam::link
