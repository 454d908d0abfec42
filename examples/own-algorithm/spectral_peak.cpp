// A small heart-rate algorithm in C++: the strongest tone in the last eight seconds.
//
//     ppgrig firmware build spectral_peak.cpp
//     ppgrig run rest --firmware spectral_peak.elf
#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "ppg_algorithm.h"

namespace {

constexpr int rate_hz = 25;
constexpr int window_samples = 8 * rate_hz;
constexpr int lowest_bpm = 45;
constexpr int rate_count = 150;
constexpr float turn = 2 * std::numbers::pi_v<float>;

class SpectralPeak {
  public:
    SpectralPeak() {
        for (int index = 0; index < rate_count; index++) {
            feedback_[index] = 2 * std::cos(turn * (lowest_bpm + index) / 60 / rate_hz);
        }
    }

    void clear() { samples_seen_ = 0; }

    void add(float counts) {
        history_[samples_seen_ % window_samples] = counts;
        samples_seen_++;
    }

    ppg_reading estimate() const {
        if (samples_seen_ < window_samples) {
            return {};
        }
        const Window window = tapered_window();
        std::array<float, rate_count> powers;
        std::ranges::transform(feedback_, powers.begin(), [&](float feedback) { return power(window, feedback); });
        const auto peak = std::ranges::max_element(powers);
        return {*peak > 0 ? static_cast<float>(lowest_bpm + (peak - powers.begin())) : 0, 0};
    }

  private:
    using Window = std::array<float, window_samples>;

    Window tapered_window() const {
        const float mean = std::accumulate(history_.begin(), history_.end(), 0.0f) / window_samples;
        Window window;
        for (int index = 0; index < window_samples; index++) {
            const float taper = static_cast<float>(index * (window_samples - 1 - index));
            window[index] = taper * (history_[(samples_seen_ + index) % window_samples] - mean);
        }
        return window;
    }

    // Goertzel's recurrence.
    static float power(const Window &window, float feedback) {
        float newer = 0, older = 0;
        for (float value : window) {
            const float next = value + feedback * newer - older;
            older = newer;
            newer = next;
        }
        return newer * newer + older * older - feedback * newer * older;
    }

    std::array<float, rate_count> feedback_;
    Window history_;
    unsigned samples_seen_ = 0;
};

SpectralPeak tracker;

} // namespace

const ppg_algorithm_info ppg_algorithm = {rate_hz, 2 * rate_hz, 1};

void ppg_algorithm_start(const ppg_setup *) {
    tracker.clear();
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    tracker.add(sample->ppg_counts[0]);
}

ppg_reading ppg_algorithm_estimate() {
    return tracker.estimate();
}
