// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packet_store.h"

#include "waveforms/soft_table.h"

#include <algorithm>

namespace gr::loam::link {

namespace {

constexpr std::size_t told_decoded = 16; // so that as many reports in a row may be lost

} // namespace

/// Before version 3, a packet goes by the frame that first carried it.
int packet_store::number_of(const header& fields)
{
    return fields.version < 3 ? (fields.frame - fields.repeat) & (packet_numbers - 1)
                              : fields.packet;
}

void packet_store::open(const header& fields, double time)
{
    const bool starts_anew = fields.version < 3 ? fields.order != 0 && fields.repeat == 0
                                                : fields.order == 0 && fields.repeat == 1;
    const int number = number_of(fields);
    if (fields.order != 0 && ((number - d_newest) & (packet_numbers - 1)) <= window) {
        d_newest = number;
    }
    for (int age = 0; age < packet_numbers; ++age) {
        entry& kept = d_entries[(d_newest - age) & (packet_numbers - 1)];
        if (kept.time > 0 && (starts_anew || age >= window || time > kept.time + lifetime)) {
            kept = {};
        }
    }
    if (fields.order == 0) {
        return;
    }
    entry& kept = entry_of(fields);
    if (kept.last.length != fields.length || kept.last.code != fields.code ||
        (kept.last.repeat != fields.repeat && fields.parts != 0)) {
        kept.frames.clear();
        kept.llrs.clear();
        kept.information = 0;
    }
    kept.last = fields;
    kept.time = std::max(time, 1.0);
}

std::optional<bytes> packet_store::decode(const header& fields, const std::vector<float>& llrs)
{
    const fec::codeword_format format = payload_format(fields);
    if (fields.parts == 0) {
        return d_code.unseal(fields, fec::find_code(fields.code)->decode(llrs.data(), format));
    }
    const entry& kept = entry_of(fields);
    const bool is_whole = fields.first == 0 && fields.parts >= codeword_parts;
    if (!is_whole && kept.delivered && static_cast<int>(kept.delivered->size()) == fields.length) {
        // The transmitter has not heard of it yet, unless this is another's packet. Data that
        // differ in one bit would pass this test, so a whole codeword is always decoded.
        const bytes sent = d_code.encode(fields, *kept.delivered);
        if (information_in(llrs, format.bits, &sent) > 0) {
            return kept.delivered;
        }
    }
    // No code carries more than its LLRs hold, and a decoding that fails takes long.
    const double symbols = static_cast<double>(llrs.size()) / format.bits;
    if (!is_whole &&
        kept.information + symbols * information_in(llrs, format.bits, nullptr) < 8 * format.size) {
        return std::nullopt;
    }
    d_sum = kept.llrs;
    fec::add_parts(llrs.data(), format, d_sum);
    return d_code.unseal(fields, fec::decode_parts(d_sum, format));
}

payload_outcome packet_store::close(const header& fields, const std::vector<float>& llrs,
                                    std::optional<bytes> packet)
{
    const fec::codeword_format format = payload_format(fields);
    entry& kept = entry_of(fields);
    payload_outcome outcome;
    outcome.is_new = packet && packet != kept.delivered;
    outcome.earlier_frames =
        fields.version < 3 ? fields.repeat : static_cast<int>(kept.frames.size());
    if (fields.version > 1) {
        outcome.symbols = packet ? d_code.encode(fields, *packet) : bytes{};
        outcome.information =
            std::max(0.0, information_in(llrs, format.bits, packet ? &outcome.symbols : nullptr));
    }
    // A generator that loops, or a replay, gives the same frame again.
    if (std::count(kept.frames.begin(), kept.frames.end(), fields.frame) == 0 &&
        kept.frames.size() < max_parts) {
        kept.frames.push_back(fields.frame);
        kept.information += outcome.information * static_cast<double>(llrs.size()) / format.bits;
        if (!packet && fields.parts != 0) {
            fec::add_parts(llrs.data(), format, kept.llrs);
        }
    }
    kept.is_decoded = packet.has_value();
    if (packet) {
        kept.llrs = std::vector<float>();
        kept.delivered = packet;
    }
    outcome.packet = std::move(packet);
    return outcome;
}

std::vector<int> packet_store::summary() const
{
    std::vector<const entry*> told;
    for (const entry& kept : d_entries) {
        if (kept.last.parts != 0) {
            told.push_back(&kept);
        }
    }
    std::sort(told.begin(), told.end(),
              [](const entry* a, const entry* b) { return a->time > b->time; });
    std::vector<int> numbers;
    std::size_t decoded = 0;
    for (const entry* kept : told) {
        if (!kept->is_decoded || decoded++ < told_decoded) {
            numbers.insert(numbers.end(), { kept->last.frame, static_cast<int>(kept->information),
                                            kept->is_decoded ? 1 : 0 });
        }
    }
    return numbers;
}

} // namespace gr::loam::link
