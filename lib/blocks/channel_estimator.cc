// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/channel_estimator.h>

#include "blocks/csi_update.h"
#include "blocks/messages.h"
#include "blocks/ports.h"
#include "blocks/rejections.h"
#include "dsp/numbers.h"
#include "dsp/require.h"
#include "link/reporter.h"

#include <algorithm>
#include <mutex>

namespace gr::loam {

namespace {

constexpr int feedback_version = 1;
constexpr double fading_unit =
    1e-3; // of the square root of an SNR, as a report has no list of floats
// Past this many samples a symbol, the noise is the detector's rather than the field's, and
// lifts no level.
constexpr double max_oversampling = 8;
// Seconds. A host cannot answer within a shorter frame, and each report costs both ends CPU time.
constexpr double shortest_previewed = 0.005;

/// A dict, read once. Each of pmt's own look-ups walks it anew, with three casts for each entry.
class entries
{
public:
    explicit entries(pmt::pmt_t rest)
    {
        for (; pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest)); rest = pmt::cdr(rest)) {
            const pmt::pmt_t pair = pmt::car(rest);
            d_pairs.emplace_back(pmt::car(pair), pmt::cdr(pair));
        }
    }

    /// Null if there is none.
    pmt::pmt_t operator[](const char* key) const
    {
        const auto found = std::find_if(
            d_pairs.begin(), d_pairs.end(),
            [symbol = pmt::intern(key)](const auto& pair) { return pair.first == symbol; });
        return found == d_pairs.end() || pmt::is_null(found->second) ? nullptr : found->second;
    }

    bool has(const char* key) const { return (*this)[key] != nullptr; }

    std::optional<double> number(const char* key) const
    {
        const pmt::pmt_t value = (*this)[key];
        if (!value) {
            return std::nullopt;
        }
        const double result = pmt::to_double(value);
        dsp::require(std::abs(result) <= 1e80, key, " must be finite, and at most 1e80");
        return result;
    }

private:
    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_pairs;
};

double snr_db(const link::channel_estimate& channel)
{
    return 10 * std::log10(std::max(1e-10, channel.snr));
}

std::vector<int> whole_numbers(const std::vector<link::predictor::forecast>& fading)
{
    std::vector<int> numbers;
    for (const auto& [mean, error] : fading) {
        for (const double value : { mean.real(), mean.imag(), error }) {
            numbers.push_back(
                static_cast<int>(std::lround(std::abs(value) < 1e6 ? value / fading_unit : 0)));
        }
    }
    return numbers;
}

class channel_estimator_impl final : public unqueued_port<channel_estimator>
{
public:
    channel_estimator_impl(link::pilot_model model, double symbol_rate)
        : gr::block("loam_channel_estimator", streams<float>(0), streams<float>(0)),
          unqueued_port(pmt::intern("pilots")),
          d_reporter(std::move(model)),
          d_symbol_rate(symbol_rate),
          d_hertz(symbol_rate / (2 * dsp::pi))
    {
    }

    std::uint64_t rejected() const override { return d_rejections.count(); }

private:
    void receive(const pmt::pmt_t& message) override
    {
        std::unique_lock lock(d_mutex);
        try {
            estimate(message);
        } catch (const std::exception& error) {
            d_rejections.add(d_logger, "pilots", error.what());
        }
        d_outbox.publish(*this, std::move(lock));
    }

    void estimate(const pmt::pmt_t& message)
    {
        const bool is_pdu = message && pmt::is_pdu(message) && pmt::is_f32vector(pmt::cdr(message));
        const entries meta(is_pdu ? pmt::car(message) : pmt::PMT_NIL);
        if (meta.has("beacon")) {
            report_beacon(meta);
            return;
        }
        dsp::require(
            is_pdu && (meta.has("gain") || pmt::length(pmt::cdr(message)) == d_reporter.pilots()),
            "send a PDU of ", d_reporter.pilots(), " floats");
        const link::frame_news news = news_in(meta, pmt::cdr(message));
        d_oversampling = news.oversampling;
        const auto outcome = d_reporter.take(news);
        const auto& channel = d_reporter.estimate();
        if (channel && outcome == link::reporter::measures_c) {
            const double h = std::abs(channel->gain);
            d_outbox.add(d_csi, csi_update{ h, -h * channel->c, 2 * channel->noise }.to_dict());
        }
        const auto& offset = d_reporter.offset();
        if (offset && offset->is_far && meta["ok"] == pmt::PMT_F && !news.seen.gain &&
            !meta.has("pending")) {
            d_outbox.add(d_turning, with_offset(pmt::make_dict()).dict());
        }
        if (news.is_preview && meta.number("duration").value_or(1) < shortest_previewed) {
            return;
        }
        // A frame with a header is worth a report even if its pilots were hit.
        if (channel && (outcome != link::reporter::fits_nothing || news.frame)) {
            if (!news.is_preview) {
                d_outbox.add(d_measurements, with_offset(pmt::car(message))
                                                 .add("snr_db", snr_db(*channel))
                                                 .add("c", channel->c)
                                                 .dict());
            }
            dict_builder report = report_of(*channel, meta);
            if (offset && news.frame) {
                report.add("offset", offset->value);
            }
            d_outbox.add(d_feedback, report.dict());
        }
        dsp::require(outcome != link::reporter::fits_nothing || news.has_noise,
                     "they fit no channel"); // frames are hit all the time
    }

    link::frame_news news_in(const entries& meta, const pmt::pmt_t& levels) const
    {
        link::frame_news news;
        if (const auto seconds = meta.number("time")) {
            news.start = *seconds * d_symbol_rate;
        }
        if (const auto frame = meta.number("frame")) {
            news.frame = static_cast<int>(std::clamp(*frame, 0.0, 65535.0));
        }
        news.shift = meta.number("shift").value_or(0) / d_hertz;
        news.is_preview = meta.has("preview");
        news.has_noise = meta.has("symbol_noise");
        news.oversampling =
            std::min(meta.number("samples_per_symbol").value_or(1), max_oversampling);
        link::sounding& seen = news.seen;
        seen.levels = pmt::f32vector_elements(levels);
        seen.hold = std::clamp(meta.number("hold").value_or(1), 0.1, 1000.0);
        seen.centre = meta.number("centre").value_or(0);
        seen.noise = meta.number("symbol_noise").value_or(1);
        seen.level_noise = meta.number("level_noise").value_or(seen.noise);
        seen.turn = meta.number("coarse_turn");
        seen.gain = meta.number("gain");
        if (meta.has("path")) {
            seen.path = pmt::c32vector_elements(meta["path"]);
            seen.path_step = meta.number("path_step").value_or(0);
        }
        return news;
    }

    void report_beacon(const entries& meta)
    {
        const double offset = meta.number("coarse_turn").value_or(0);
        dict_builder alarm;
        alarm.add("frequency_offset", offset * d_hertz).add("beacon", true);
        d_outbox.add(d_turning, alarm.add("time", meta.number("time").value_or(0)).dict());
        link::channel_estimate unknown;
        unknown.spread = 1e9;
        d_outbox.add(d_feedback, report_of(unknown, meta).add("offset", offset).dict());
    }

    dict_builder with_offset(const pmt::pmt_t& start) const
    {
        dict_builder result(start);
        if (const auto& offset = d_reporter.offset()) {
            result.add("frequency_offset", offset->value * d_hertz);
            result.add("frequency_spread", offset->spread * d_hertz)
                .add("tracked", offset->tracked);
        }
        return result;
    }

    dict_builder report_of(const link::channel_estimate& channel, const entries& meta) const
    {
        dict_builder report;
        report.add("version", feedback_version)
            .add("frame", d_reporter.frame())
            .add("age", d_reporter.age());
        report.add("c", channel.c).add("spread", channel.spread);
        report.add("turn", channel.turn).add("turn_spread", channel.turn_spread);
        report.add("turn_rate", channel.turn_rate).add("walk", channel.walk);
        report.add("snr_db", snr_db(channel)).add("oversampling", d_oversampling);
        if (!channel.fading.empty()) {
            report.add("doppler", channel.doppler).add("fading", whole_numbers(channel.fading));
        }
        if (channel.has_jumped) {
            report.add("jumped", true);
        }
        for (const char* key : { "ok", "margin_db", "information", "unsteadiness", "preview",
                                 "beacon", "time", "known_at", "headers", "packets" }) {
            if (const pmt::pmt_t value = meta[key]) {
                report.add(key, value);
            }
        }
        return report;
    }

    const pmt::pmt_t d_csi = output_port(*this, "csi");
    const pmt::pmt_t d_measurements = output_port(*this, "measurements");
    const pmt::pmt_t d_feedback = output_port(*this, "feedback");
    const pmt::pmt_t d_turning = output_port(*this, "turning");
    std::mutex d_mutex;
    outbox d_outbox;
    link::reporter d_reporter;
    const double d_symbol_rate;
    const double d_hertz; // in one radian a symbol
    double d_oversampling = 1;
    rejections d_rejections;
};

bool all_finite(const std::vector<double>& values)
{
    return std::all_of(values.begin(), values.end(),
                       [](double value) { return std::isfinite(value); });
}

} // namespace

channel_estimator::sptr channel_estimator::make(const std::vector<std::complex<double>>& pilots,
                                                double symbol_rate, bool calibrated,
                                                const std::vector<double>& curve_fields,
                                                const std::vector<double>& curve_outputs)
{
    dsp::require(symbol_rate > 0 && std::isfinite(symbol_rate), "symbol_rate must be above 0; got ",
                 symbol_rate);
    dsp::require(curve_fields.size() == curve_outputs.size() && curve_fields.size() != 1 &&
                     all_finite(curve_fields) && all_finite(curve_outputs) &&
                     std::adjacent_find(curve_fields.begin(), curve_fields.end(),
                                        std::greater_equal<>()) == curve_fields.end(),
                 "a curve needs two or more rising fields, and a finite output for each");
    link::pilot_model model{ pilots, {}, !calibrated, curve_fields, curve_outputs };
    if (pilots.empty()) {
        model.sent = link::pilots();
        for (int i = 0; i < link::pilot_count; ++i) {
            model.times.push_back((i - (link::pilot_count - 1) / 2.0) * link::pilot_hold);
        }
    }
    dsp::require(link::can_locate_c(model.sent),
                 "give 6 to 65536 finite pilots that do not all lie on one circle or line");
    return gnuradio::make_block_sptr<channel_estimator_impl>(std::move(model), symbol_rate);
}

} // namespace gr::loam
