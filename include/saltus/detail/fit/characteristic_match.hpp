#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/densities/exponent_analysis.hpp>
#include <saltus/detail/trace/units.hpp>
#include <saltus/model/noise.hpp>
#include <saltus/operators/functions.hpp>

namespace saltus::detail {

/// A cheap, robust stand-in for the likelihood, which gives any law its starting values.
///
/// For generalised differences u over a lag, E cos ωu = exp(∫f(ωβ) − σ²ω²). The mean of sin²(ωu/2)
/// lies in [0, 1] however heavy the tail, and is scored like a proportion, over octaves of the lag
/// and of ω.
class CharacteristicMatch {
 public:
  CharacteristicMatch(const Timeline& line, const StateSpace& system, double level,
                      const Units& units)
      : lowest_(std::ldexp(highest_frequency / units.size, 1 - octaves)) {
    const LaggedDifferences differences(line, system, level);
    const Index count = differences.observations();
    const int n = system.order();
    for (Index lag = 1; lag == 1 || (lag <= longest_lag / n / n && least_spans * lag * n <= count);
         lag *= 2)
      add_lag(differences, system, lag);
  }

  [[nodiscard]] double score(const Exponent& exponent, const std::vector<NoiseNode>& noise,
                             double noise_sd) const {
    double sum = 0;
    for (int octave = 0; octave < octaves; ++octave) {
      const double omega = std::ldexp(lowest_, octave);
      double loss = 0;  // 1 − the noise's characteristic function
      for (const auto& [probability, variance] : noise)
        loss -= probability * std::expm1(-0.5 * variance * square(noise_sd * omega));
      const double from_noise = 2 * std::log1p(-std::min(loss, largest_loss));
      for (const Lag& lag : lags_) {
        double f = 0;
        for (const auto& [height, length] : lag.spline) f += length * exponent(omega * height);
        const double expected = -0.5 * std::expm1(f + from_noise);
        const double seen = lag.shares[octave];
        sum += lag.weight *
               (seen * std::log(expected + least_share) + (1 - seen) * std::log1p(-expected));
      }
    }
    return sum;
  }

 private:
  /// In the data's units. Noise alone leaves E cos ωu = e⁻⁴ there, so a higher ω would tell little.
  static constexpr double highest_frequency = 2;
  /// A choice: the lowest ω then responds to jumps of about 1e5 typical differences.
  static constexpr int octaves = 18;
  /// Choices: the longest lag at order 1, and how often a difference's span must fit in the trace.
  static constexpr int longest_lag = 256;
  static constexpr int least_spans = 4;
  /// A lag counts as one trial for this many lags' worth of samples. It is a choice, which
  /// discounts for the differences' overlap and for their reuse at every ω.
  static constexpr int lags_per_trial = 4;
  /// These keep the logarithms finite.
  static constexpr double largest_loss = 1 - 1e-16;
  static constexpr double least_share = 1e-300;

  struct Lag {
    double weight;
    std::array<double, octaves> shares;
    std::vector<QuadratureNode> spline;  ///< Values of β, and the time that each stands for.
  };

  /// Averages sin²(ωu/2) over the differences at one lag, and tabulates their L-spline.
  void add_lag(const LaggedDifferences& differences, const StateSpace& system, Index lag) {
    const int n = system.order();
    Lag sums{double(differences.observations()) / double(lags_per_trial * lag), {}, {}};
    double pairs = 0;
    double duration = 0;
    differences.for_each(lag, (lag + 1) / 2, [&](double difference, double time) {
      double share = square(std::sin(0.5 * lowest_ * difference));
      for (double& sum : sums.shares) {
        sum += share;
        share *= 4 * (1 - share);  // the angle doubles
      }
      duration += time;
      pairs += 1;
    });
    if (pairs == 0) return;
    for (double& sum : sums.shares) sum /= pairs;
    duration /= pairs;
    const double scale = LaggedDifferences::normalised(even_stencil(system, duration))[n];
    // For L = D the spline is constant, so one node is exact.
    for (const auto& [place, share] :
         gauss_legendre(system.is_first_derivative() ? 1 : 2 * n + 1)) {
      sums.spline.push_back(
          {scale * l_spline(system, duration, place * n * duration), share * n * duration});
    }
    lags_.push_back(sums);
  }

  double lowest_;
  std::vector<Lag> lags_;
};

}  // namespace saltus::detail
