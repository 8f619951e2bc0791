// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/channel_tracker.h"

#include "dsp/numbers.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::loam::link {

namespace {

using dsp::square;

// The detector's polarity. The evidence is a log-likelihood ratio.
constexpr double evidence_memory = 0.97; // about 30 frames
constexpr double most_evidence = 10;     // from one frame, whose model may be off
constexpr double enough_evidence = 4;    // odds of 50 to 1 change its mind

constexpr double least_variance = 1e-8; // of a measurement, over its square: rounding

// The turn within frames, in radians a symbol.
constexpr double turn_memory = 0.95;   // about 20 frames
constexpr double turn_bias = 0.25;     // a bent curve makes it wrong by up to this share
constexpr double usual_spacing = 3000; // symbols. Frames closer than this have aliases far apart
constexpr double usual_turn = 1.5e-3;  // RMS, with nothing better known: 60 Hz at 250 kBd

// The way from one pilot to the next biases c by this, over the square of their hold.
constexpr double false_c = 0.0035;
// By which noise can favour some far c over none, in twice the log-likelihood.
constexpr double chance_advantage = 25;
constexpr double doubtful_proof = 4;
constexpr double nearness_walk = 4e-6; // the variance that it gains in a frame
constexpr double nearness_jump = 5;    // sigma
constexpr double longest_pause = 1e7;  // symbols, after which nothing old is worth keeping
constexpr double worst_misfit = 0.75;  // of the levels' variance. Noise alone leaves about 1
constexpr double path_symbols = 64;    // that each point of a path is worth

// The frames in each running mean.
constexpr int fit_memory = 10;
constexpr int noise_memory = 25;
constexpr double noise_jump = 2.5; // a factor that chance gives once in 10,000 frames

/// A running mean of variances. One wild value must not outweigh the next thousand.
double blended(double mean, double value, double weight)
{
    return (1 - weight) * std::min(mean, 100 * value) + weight * value;
}

double variance_of(const std::vector<float>& levels)
{
    const auto count = static_cast<double>(levels.size());
    const double mean = std::accumulate(levels.begin(), levels.end(), 0.0) / count;
    return std::accumulate(levels.begin(), levels.end(), 0.0,
                           [&](double sum, float level) { return sum + square(level - mean); }) /
           count;
}

} // namespace

/// Under a strong LO, (c, gain) and (-c, -gain) differ only in a faint curvature. Either serves
/// the link, so long as the choice is steady: the evidence adds up over frames.
const channel_fit& channel_tracker::choose_polarity(const std::array<channel_fit, 2>& fits,
                                                    double noise)
{
    d_evidence = evidence_memory * d_evidence +
                 std::clamp((fits[0].residual - fits[1].residual) / (2 * noise), -most_evidence,
                            most_evidence);
    d_inverted = d_evidence > (d_inverted ? -enough_evidence : enough_evidence);
    return fits[d_inverted ? 1 : 0];
}

/// Between frames a turn is known only up to whole circles. The `turn` within a frame is coarse,
/// but says which.
void channel_tracker::follow(double time, gain_reading reading, reference against, double turn,
                             double turn_noise)
{
    const double elapsed = time - std::exchange(d_time, time);
    if (!(elapsed > 0 && elapsed < longest_pause)) {
        d_frames = 0;
    } else if (d_frames > 0) {
        d_predictor.advance(elapsed);
    }
    const gain_filter& best = d_predictor.best();
    const double weight = 1 / (turn_noise + 1e-10);
    const double gained = d_frames > 0 ? best.turn_rate() * elapsed : 0;
    d_turn_sum = turn_memory * (d_turn_sum + gained * d_turn_weight) + weight * turn;
    d_turn_weight = turn_memory * d_turn_weight + weight;
    const double coarse = d_turn_sum / d_turn_weight;
    const double coarse_spread = 1 / std::sqrt(d_turn_weight);
    const double allowed = 4 * coarse_spread + turn_bias * std::abs(coarse) + best.kind().doppler +
                           dsp::pi / std::max(elapsed, usual_spacing);

    reading.size_noise += least_variance * std::norm(reading.value);
    reading.angle_noise += least_variance;
    if (d_frames == 0 || !(std::abs(coarse - best.turn()) < allowed)) {
        d_predictor.restart(reading, std::abs(coarse) > 3 * coarse_spread ? coarse : 0, usual_turn);
        d_frames = 0;
    } else {
        if (against != reference::none &&
            (against != d_reference || against == reference::one_frame)) {
            d_predictor.align(std::arg(reading.value));
            reading.angle_noise = HUGE_VAL;
        }
        d_predictor.correct(reading);
    }
    d_reference = against;
    d_frames = std::min(d_frames + 1, noise_memory);
}

/// The filter works on the nearness 1 / (1 + |c|) at the mean gain, which stays tame as c goes
/// far away.
void channel_tracker::follow_lo(const channel_fit& fit, double gain, double noise)
{
    const double usual = std::sqrt(d_predictor.power());
    const double seen = usual / (usual + std::abs(fit.c) * gain);
    const double known = usual / (usual + d_lo);
    const double error =
        std::min(noise * fit.along_variance * square(square(seen) * gain / usual), 1.0) +
        least_variance;
    d_lo_variance += nearness_walk;
    if (d_frames == 1 || square((seen - known) / nearness_jump) > d_lo_variance + error) {
        d_lo_variance = 1e3;
    }
    const double share = d_lo_variance / (d_lo_variance + error);
    d_lo =
        usual * (1 / std::clamp(known + share * (seen - known), 1 / (1 + max_distance), 1.0) - 1);
    d_lo_variance = share * error;
}

/// One frame may have been hit. A second in a row shows that the noise has changed, unless fades
/// are folding the levels, which distorts many.
void channel_tracker::follow_noise(double seen)
{
    const double usual = std::clamp(seen, d_noise / noise_jump, d_noise * noise_jump);
    const int jump = seen > usual ? 1 : seen < usual ? -1 : 0;
    const bool has_changed =
        std::exchange(d_noise_jump, jump) == jump && jump != 0 && !(jump > 0 && is_fading());
    d_noise = blended(d_noise, has_changed || d_frames == 1 ? seen : usual,
                      std::max(1.0 / d_frames, has_changed ? 0.7 : 0));
}

void channel_tracker::step_turn(double time, double step)
{
    d_predictor.step_turn(time - d_time, step);
    d_turn_sum += step * d_turn_weight;
}

void channel_tracker::forget_turn()
{
    d_frames = 0;
    d_turn_sum = d_turn_weight = 0;
}

/// Through a curve, the slope of the chord across the part that the pilots cover.
double channel_tracker::local_gain(const channel_fit& fit) const
{
    const auto& fields = d_model.curve_fields;
    if (fields.empty()) {
        return fit.gain;
    }
    const auto index = [&](double field) {
        return std::lower_bound(fields.begin(), fields.end() - 1, field) - fields.begin();
    };
    const auto high = std::max<std::ptrdiff_t>(index(std::abs(fit.c) + 1), 1);
    const auto low = std::min(index(std::abs(fit.c) - 1), high - 1);
    return fit.gain * (d_model.curve_outputs[high] - d_model.curve_outputs[low]) /
           (fields[high] - fields[low]);
}

std::optional<channel_estimate> channel_tracker::update(double time,
                                                        const std::vector<float>& levels,
                                                        std::optional<noise_levels> noise,
                                                        double hold)
{
    auto fits = fit_channel(d_model, levels, noise ? noise->sample : 0);
    for (channel_fit& fit : fits) {
        fit.turn /= hold;
        fit.turn_variance /= square(hold);
    }
    const double spare =
        std::max(static_cast<double>(levels.size()) - (d_model.times.empty() ? 4 : 6), 1.0);
    const double misfit = std::min(fits[0].residual, fits[1].residual) / spare;
    const double variance = variance_of(levels);
    if (!(variance > 0 && misfit < worst_misfit * variance + (d_model.has_offset ? 0 : variance))) {
        return std::nullopt;
    }
    const noise_levels measured = noise.value_or(noise_levels{ misfit, misfit, misfit });
    d_fits = std::min(d_fits + 1, fit_memory);
    d_misfit = blended(d_misfit, std::max(misfit, least_variance * variance), 1.0 / d_fits);
    // A model that does not fit is as bad as noise, and a frame that was hit counts for less.
    const double unfolded = is_fading() ? std::min(noise_jump * d_noise / measured.symbol, 1.0) : 1;
    const double level_noise = std::max({ d_misfit, unfolded * measured.level, misfit / 2 });
    channel_fit fit = choose_polarity(fits, level_noise);
    double gain = local_gain(fit);
    if (!std::isnormal(square(gain)) ||
        !std::isfinite(fit.residual + fit.along_variance + fit.across_variance + fit.turn_variance +
                       fit.gain_variance)) {
        return std::nullopt;
    }

    // With no LO the proof has a standard deviation of 2 in each frame, and the angle is only
    // noise.
    const double across = level_noise * fit.across_variance;
    double proof = std::norm(fit.c) / (across + square(false_c / std::min(square(hold), 1.0)));
    if (d_lo_proof < doubtful_proof) { // noise can make a far c, with another gain, fit as well
        const channel_fit plain = fit_without_lo(d_model, levels, noise ? noise->sample : 0);
        const double advantage = (plain.residual - fit.residual) / level_noise;
        if (advantage < chance_advantage && std::isnormal(square(local_gain(plain)))) {
            proof = std::min(proof, advantage / 2); // the fit has more parameters than c's two
            gain = local_gain(plain);
            fit.gain = plain.gain;
            fit.gain_variance = plain.gain_variance;
        }
    }
    d_lo_proof += (std::min(proof, 100.0) - d_lo_proof) / d_fits;
    const bool has_lo = d_lo_proof > 2 + 6 / std::sqrt(d_fits);
    follow(time,
           { std::polar(std::abs(gain), std::arg(fit.c)),
             level_noise * fit.gain_variance * square(gain / fit.gain),
             has_lo ? across / std::norm(fit.c) : HUGE_VAL },
           !has_lo      ? reference::none
           : d_inverted ? reference::inverted_pilots
                        : reference::upright_pilots,
           has_lo ? fit.turn : 0, level_noise * fit.turn_variance);
    follow_lo(fit, std::abs(gain), level_noise);

    follow_noise(std::max(measured.symbol, 0.0));

    const gain_filter& best = d_predictor.best();
    const double size = std::abs(best.value()) + 1e-150;
    const double distance = has_lo ? std::min(d_lo / size, max_distance) : 0;
    d_c = std::polar(distance, std::arg(best.value()));
    channel_estimate result = estimate(d_noise);
    result.gain = std::copysign(size, gain);
    result.spread =
        has_lo ? distance * std::sqrt(best.variance({ 0, 1 })) / size : std::sqrt(across);
    if (!has_lo) {
        result.turn = result.turn_spread = result.turn_rate = result.walk = 0;
    }
    return result;
}

channel_estimate channel_tracker::update(double time, const sounding& seen)
{
    const double noise = std::max(seen.noise, 1e-150);
    const double power = square(seen.gain.value_or(0));
    for (std::size_t i = 0; i < seen.path.size(); ++i) {
        const std::complex<double> value = seen.path[i];
        const double error = noise / path_symbols + 1e-4 * power;
        if (std::isnormal(std::norm(value))) {
            d_reference = reference::upright_pilots; // only the first point has a new reference
            follow(time + static_cast<double>(i) * seen.path_step,
                   { value, error, error / std::norm(value) },
                   i == 0 ? reference::one_frame : d_reference, seen.turn.value_or(0),
                   square(4 * usual_turn));
        }
    }
    d_reference = reference::one_frame;
    d_noise = blended(d_noise, noise, std::max(1.0 / (d_frames + 1), 0.1));
    channel_estimate result = estimate(d_noise);
    result.snr = std::min(power / (2 * noise), 1e10);
    return result;
}

channel_estimate channel_tracker::estimate(double noise) const
{
    const gain_filter& best = d_predictor.best();
    const double unit =
        std::max(std::sqrt(2 * noise), 1e-5 * std::sqrt(d_predictor.power())) + 1e-150;
    channel_estimate result{ d_c,
                             0,
                             std::remainder(best.turn(), 2 * dsp::pi),
                             std::sqrt(std::max(best.turn_variance(), 0.0)),
                             best.turn_rate(),
                             0,
                             noise,
                             std::min(std::norm(best.value() / unit), 1e10),
                             best.kind().wander[0],
                             best.kind().doppler,
                             d_predictor.fading(),
                             d_predictor.has_jumped() };
    for (predictor::forecast& point : result.fading) {
        point = { point.mean / unit, point.error / unit };
    }
    return result;
}

} // namespace gr::loam::link
