#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/densities/exponent_analysis.hpp>
#include <saltus/detail/fit/units.hpp>

namespace saltus::detail {

/// A cheap, robust stand-in for the likelihood, which gives any law its starting values.
///
/// For differences d over a lag τ, E cos ωd = exp(τ f(ω) − σ²ω²). The mean of sin²(ωd/2) lies in
/// [0, 1] however heavy the tail, and is scored like a proportion, over octaves of τ and ω.
class CharacteristicMatch {
 public:
  CharacteristicMatch(const Timeline& line, const Units& units)
      : lowest_(std::ldexp(2 / units.size, 1 - octaves)) {
    std::vector<Index> points;
    for (Index i = 0; i < line.size(); ++i) {
      if (line.observed(i)) points.push_back(i);
    }
    for (std::size_t lag = 1; lag == 1 || (lag <= 256 && 4 * lag <= points.size()); lag *= 2) {
      Lag sums{0, double(points.size()) / double(4 * lag), {}};
      double pairs = 0;
      for (std::size_t k = lag; k < points.size(); k += (lag + 1) / 2) {
        const double difference = line.value(points[k]) - line.value(points[k - lag]);
        double share = square(std::sin(0.5 * lowest_ * difference));
        for (double& sum : sums.shares) {
          sum += share;
          share *= 4 * (1 - share);  // the angle doubles
        }
        sums.duration += line.time(points[k]) - line.time(points[k - lag]);
        pairs += 1;
      }
      sums.duration /= pairs;
      for (double& sum : sums.shares) sum /= pairs;
      if (pairs > 0) lags_.push_back(sums);
    }
  }

  [[nodiscard]] double score(const Exponent& exponent, double noise_sd) const {
    double sum = 0;
    for (int octave = 0; octave < octaves; ++octave) {
      const double omega = std::ldexp(lowest_, octave);
      const double f = exponent(omega);
      for (const Lag& lag : lags_) {
        const double expected = -0.5 * std::expm1(lag.duration * f - square(noise_sd * omega));
        const double seen = lag.shares[octave];
        sum +=
            lag.weight * (seen * std::log(expected + 1e-300) + (1 - seen) * std::log1p(-expected));
      }
    }
    return sum;
  }

 private:
  static constexpr int octaves = 18;

  struct Lag {
    double duration, weight;
    std::array<double, octaves> shares;
  };

  double lowest_;
  std::vector<Lag> lags_;
};

}  // namespace saltus::detail
