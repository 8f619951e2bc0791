// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/loam/channel_fit.h"
#include "waveforms/predictor.h"
#include "waveforms/waveform.h"

#include <optional>

namespace gr::loam::link {

/// Times are in symbols, and angles in radians.
struct channel_estimate {
    std::complex<double> c; ///< at the centre of the latest pilots
    double spread = 0;      ///< the RMS error of c across its direction
    double turn = 0;        ///< of c, in a symbol
    double turn_spread = 0; ///< 0 if no LO shows
    double turn_rate = 0;   ///< how much the turn grows in a symbol
    double gain = 0;        ///< detector units for each unit of |x - c|, with their sign
    double noise = 0;       ///< as in sounding
    double snr = 0;         ///< linear
    double walk = 0;        ///< the variance that the phase gains in a symbol
    double doppler = 0;
    std::vector<predictor::forecast> fading; ///< scaled so that its square is an SNR
    bool has_jumped = false;
};

/// Turns what successive frames show into one estimate.
class channel_tracker
{
public:
    explicit channel_tracker(pilot_model model) : d_model(std::move(model)) {}

    struct noise_levels {
        double level;  ///< variance of each pilot's level
        double symbol; ///< of a mean over one symbol
        double sample; ///< of one sample
    };

    /// Nothing if the levels fit no channel. Without `noise`, the fit's residual gives it.
    /// The pilots were `hold` times further apart than the model's times say.
    std::optional<channel_estimate> update(double time, const std::vector<float>& levels,
                                           std::optional<noise_levels> noise, double hold = 1);
    /// From a waveform that follows the channel itself. It leaves c as it was.
    channel_estimate update(double time, const sounding& seen);

    /// From `time` on, c turns faster by `step`, as the transmitter has changed its frequency.
    void step_turn(double time, double step);
    /// The same, at a time that is not known.
    void forget_turn();

    std::size_t pilots() const { return d_model.sent.size(); }

private:
    /// What the phase of the readings is measured against.
    enum class reference { none, upright_pilots, inverted_pilots, one_frame };

    const channel_fit& choose_polarity(const std::array<channel_fit, 2>& fits, double noise);
    void follow(double time, gain_reading reading, reference against, double turn,
                double turn_noise);
    void follow_lo(const channel_fit& fit, double gain, double noise);
    void follow_noise(double seen);
    bool is_fading() const { return d_frames > 1 && d_predictor.best().kind().doppler > 0; }
    double local_gain(const channel_fit& fit) const;
    channel_estimate estimate(double noise) const;

    pilot_model d_model;
    predictor d_predictor;
    double d_time = 0;
    int d_frames = 0; // since the last restart
    reference d_reference = reference::upright_pilots;
    double d_evidence = 0; // log-likelihood ratio for a negative gain
    bool d_inverted = false;
    double d_turn_sum = 0; // of the turn within each frame, which cannot alias
    double d_turn_weight = 0;
    double d_noise = 0;
    int d_noise_jump = 0;     // the sign of the last frame's, if it had one
    double d_misfit = 0;      // the fits' residual variance
    double d_lo = 0;          // |c| times the gain, which no fade changes
    double d_lo_variance = 1; // as a nearness
    double d_lo_proof = 0;    // the mean of |c|^2 over its noise, which is 2 with no LO
    int d_fits = 0;
    std::complex<double> d_c;
};

} // namespace gr::loam::link
