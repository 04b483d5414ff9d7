#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <unsupported/Eigen/FFT>
#include <vector>

#include <saltus/detail/numerics/special.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// The time that samples cover, without their gaps. The spectrum has an independent term for each
/// cycle in that time; a gap adds only fringes.
inline double covered_span(const std::vector<double>& times, double step) {
  constexpr double longest_wait = 10;  // steps; random times wait longer once in 1,000
  double covered = step;
  for (std::size_t i = 1; i < times.size(); ++i)
    covered += std::min(times[i] - times[i - 1], longest_wait * step);
  return covered;
}

/// The periodogram of prediction errors at any times, scaled so that without a cycle each value is
/// exponential with mean 1.
class Periodogram {
 public:
  struct Peak {
    double frequency = 0, power = 0;
  };

  /// A cycle must repeat three times to be told from a trend. The margin admits exactly three.
  static constexpr double least_repeats = 2.9;

  Periodogram(std::vector<double> times, std::vector<double> errors, double step)
      : times_(std::move(times)),
        errors_(std::move(errors)),
        span_(times_.back() - times_[0] + step),
        step_(step) {
    constexpr double clip = 4;  // sds: a jump or an outlier must not drown the rest
    double mean = 0;
    for (double& error : errors_)
      mean += (error = std::clamp(error, -clip, clip)) / double(errors_.size());
    for (double& error : errors_) energy_ += square(error -= mean);
  }

  [[nodiscard]] double nyquist() const { return 0.5 / step_; }
  [[nodiscard]] double resolution() const { return 1 / span_; }

  /// The power that the highest of all the frequencies exceeds by chance in about half of all
  /// traces.
  [[nodiscard]] double chance_level() const { return std::log(2 * double(times_.size())); }

  [[nodiscard]] double power(double frequency) const {
    std::complex<double> sum;
    for (std::size_t i = 0; i < times_.size(); ++i)
      sum += errors_[i] * std::polar(1.0, 2 * pi * frequency * (times_[i] - times_[0]));
    return std::norm(sum) / energy_;
  }

  /// The frequency of the highest power within `reach` of a given one. The errors are demodulated
  /// in blocks, over which no frequency in that range turns by more than an eighth.
  [[nodiscard]] double peak_near(double frequency, double reach) const {
    constexpr double blocks_per_turn = 8;  // loses at most 5 % of the power
    constexpr double oversampling = 8;     // a grid point is then within 1.3 % of a peak's top
    const double block = 1 / (blocks_per_turn * reach);
    std::vector<std::complex<double>> sums(std::size_t(span_ / block) + 1);
    for (std::size_t i = 0; i < times_.size(); ++i) {
      const double time = times_[i] - times_[0];
      sums[std::size_t(time / block)] += errors_[i] * std::polar(1.0, 2 * pi * frequency * time);
    }
    Peak best{frequency, 0};
    const double spacing = resolution() / oversampling;
    for (Index k = -Index(reach / spacing); double(k) * spacing <= reach; ++k) {
      const std::complex<double> turn = std::polar(1.0, 2 * pi * double(k) * spacing * block);
      std::complex<double> sum;
      for (std::size_t j = sums.size(); j-- > 0;) sum = sum * turn + sums[j];
      if (std::norm(sum) > best.power) best = {frequency + double(k) * spacing, std::norm(sum)};
    }
    return best.frequency;
  }

  /// The powers at even frequencies from 0 to the Nyquist frequency.
  struct Spectrum {
    std::vector<double> powers;
    double spacing = 0;
  };

  [[nodiscard]] Spectrum spectrum() const {
    // Half steps keep uneven times in phase, and padding by four keeps a peak's top within 5 %.
    constexpr double padding = 4;
    const bool is_even = std::ranges::all_of(times_, [&](double time) {
      return std::abs(std::remainder(time - times_[0], step_)) < step_ / 8;
    });
    const double cell = std::max(is_even ? step_ : step_ / 2, span_ / most_cells);
    std::vector<double> grid(std::bit_ceil(std::size_t(padding * span_ / cell) + 2));
    for (std::size_t i = 0; i < times_.size(); ++i)
      grid[std::lround((times_[i] - times_[0]) / cell)] += errors_[i];
    const double spacing = 1 / (cell * double(grid.size()));
    // FFTW would take longer to plan this than Eigen takes to do it.
    std::vector<std::complex<double>> spectrum;
    Eigen::FFT<double>({}, Eigen::FFT<double>::HalfSpectrum).fwd(spectrum, grid);
    const Index last =
        std::min<Index>(std::lround(nyquist() / spacing), std::ssize(grid) / (is_even ? 2 : 4));
    Spectrum result{std::vector<double>(last + 1), spacing};
    for (Index k = 0; k <= last; ++k) result.powers[k] = std::norm(spectrum[k]) / energy_;
    return result;
  }

  /// The peak that stands highest above its surroundings, among cycles that repeat three times and
  /// are not near one of `known`.
  [[nodiscard]] Peak highest(const std::vector<double>& known) const {
    constexpr double peak_reach = 1.5;  // resolutions: to the top of a known peak's first sidelobe
    const auto [all, spacing] = spectrum();
    const Index last = std::ssize(all) - 1;
    const auto band = std::max<Index>(Index(neighbours / covered_span(times_, step_) / spacing), 1);
    Peak best;
    for (Index first = 0; first <= last; first += band) {
      std::vector<double> powers;
      for (Index k = first; k < first + band && k < 2 * last; ++k)
        powers.push_back(all[k <= last ? k : 2 * last - k]);
      const double background = std::max(1.0, median(powers) / std::numbers::ln2);
      for (Index k = first; k < first + std::ssize(powers) && k <= last; ++k) {
        const Peak peak{double(k) * spacing, powers[k - first] / background};
        const auto is_near = [&](double other) {
          return std::abs(other - peak.frequency) < peak_reach * resolution();
        };
        if (peak.power > best.power && peak.frequency > least_repeats * resolution() &&
            std::ranges::none_of(known, is_near))
          best = peak;
      }
    }
    return best;
  }

 private:
  static constexpr double most_cells = 1 << 18;  // bounds the transform's time and memory
  static constexpr double tiny = 1e-300;         // keeps errors that are all 0 from giving NaN
  static constexpr double neighbours = 60;  // independent frequencies, whose median is good to 20 %

  std::vector<double> times_, errors_;
  double span_, step_, energy_ = tiny;
};

}  // namespace saltus::detail
