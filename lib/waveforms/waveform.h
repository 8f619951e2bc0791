// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/link/frame.h>

#include "waveforms/arithmetic.h"
#include "waveforms/sample_store.h"

#include <functional>

// What the link asks of a waveform. Times are in symbols. A waveform carries one real level in
// each symbol time, and knows nothing of codes or of what a header says.
namespace gr::loam::link {

inline constexpr int max_header_bits = 172;

struct frame_layout {
    int version;
    int waveform;
    int header_bits;
    int order; ///< 0 if there is no payload
    int spacing;
    int payload;      ///< symbols of data
    int pilot_period; ///< the most of them between two clusters of pilots. 0 if there are none
    bool is_partial;  ///< it holds too little of a codeword to decode
    bool is_final;    ///< no further parts of that will come
};

/// See frame_builder::build().
struct frame_content {
    frame_layout layout;
    bytes header_bits;
    bytes payload;
    const points& binary;
    const points& levels;
    double turn;
    double turn_rate;
};

struct frame_position {
    double start = 0;        ///< the centre of symbol 0, from the start of the stream
    double clock = 0;        ///< how much longer than nominal a symbol is, as a fraction
    double clock_spread = 0; ///< the RMS error of that

    double at(double symbol) const { return start + symbol * (1 + clock); }
};

struct sync_match {
    double start;    ///< as in frame_position
    double spread;   ///< the RMS error of that
    bool is_certain; ///< noise never matches so well, so the frame counts even with no header
};

struct search_result {
    std::optional<sync_match> match;
    double next; ///< where to search on
};

/// What a frame shows of the channel.
struct sounding {
    std::vector<float> levels;  ///< of LOAM's pilots. Other waveforms have none
    double hold = 1;            ///< how many times longer than usual those lasted
    double centre = 0;          ///< their middle, in symbols from the frame's start
    double noise = 0;           ///< the variance that a mean over one symbol would have
    double level_noise = 0;     ///< the variance of each level
    std::optional<double> turn; ///< of c, in radians a symbol. Nothing if no LO shows

    // From a waveform that follows the channel itself.
    std::optional<double> gain; ///< detector units for each unit of |x - c|
    double unsteadiness = 0;    ///< radians RMS by which its phase departs from a steady turn
    /// That gain in the direction of c, up to one phase, at even steps through the frame.
    std::vector<std::complex<float>> path;
    double path_step = 0;
};

struct sent_header {
    bytes bits;
    int waveform;
};

struct soft_payload {
    std::vector<float> llrs;   ///< ln(P(1) / P(0)) for each bit of each symbol
    std::vector<float> values; ///< after the equaliser, one for each symbol
    std::vector<float> levels; ///< what they should be, by rank
    double margin = 0;         ///< see level_set::margin()
};

/// Finds and reads one waveform's frames, in a sample_store of two samples a symbol.
class demodulator
{
public:
    /// Takes the LLRs of max_header_bits. Returns what was sent, if they are a header.
    using header_check = std::function<std::optional<sent_header>(const float* llrs)>;
    /// Takes a reading of the payload. Returns whether that decoded.
    using payload_check = std::function<bool(const soft_payload& payload)>;

    virtual ~demodulator() = default;

    /// How far past `from` find() reads.
    virtual double search_reach() const = 0;
    /// Tries the starts in a short span. If a frame `is_due` there, a fainter match counts.
    virtual search_result find(double from, bool is_due) = 0;

    /// How far past a frame's start the next two read.
    virtual double header_reach() const = 0;
    virtual bool read_header(const frame_position& frame, const header_check& check) = 0;
    /// After read_header(), whatever came of it. After read_payload() it may say more.
    virtual sounding sound(const frame_position& frame) = 0;

    /// How far past a frame's end the next reads, besides max_slip().
    virtual double overhang() const = 0;
    /// After a good header. Offers readings to `check` until one passes or it has no more.
    virtual soft_payload read_payload(const frame_position& frame, const frame_layout& layout,
                                      const payload_check& check) = 0;

    /// The last payload decoded, and these were its symbols.
    virtual void confirm(const soft_payload& /*payload*/, const bytes& /*symbols*/) {}

    /// The transmitter has changed its frequency shift.
    virtual void forget_turn() {}
    /// Headers keep failing, perhaps through something that was learned wrongly.
    virtual void forget_all() {}
};

/// A demodulator reads at most so far before a frame's start.
inline constexpr int look_back = 128;
/// How far the timing may move within a payload of that length.
inline double max_slip(int symbols) { return 8 + symbols / 4096.0; }

struct waveform {
    const char* name;
    int since;  ///< the first version that has it
    int reader; ///< the waveform whose demodulator reads it. If that is another, it makes none
    int aim_point;
    bool sounds_early;         ///< sound() needs no payload
    double (*pulse)(double t); ///< which shapes its points. It is 0 from 8 symbols out
    double carrier;            ///< to which they are then shifted, in cycles a symbol
    int (*length)(const frame_layout& layout);
    std::vector<std::complex<float>> (*build)(const frame_content& content);
    std::unique_ptr<demodulator> (*make_demodulator)(const sample_store& samples);
};

/// By their numbers in the header.
extern const std::array<waveform, 6> waveforms;

} // namespace gr::loam::link
