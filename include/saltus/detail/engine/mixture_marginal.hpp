#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/detail/engine/marginals.hpp>
#include <saltus/detail/numerics/lanes.hpp>

namespace saltus::detail {

/// Mills' ratio, Φ(−u) / φ(u), for u ≥ 0. Up to u = 9 it is within 4e-7, as t·p(t) for the
/// polynomial p that interpolates at eight Chebyshev points of t = 4 / (4 + u).
[[gnu::always_inline]] inline Lanes mills_ratio(const Lanes& u) {
  constexpr std::array c{0.24894779713540593,   0.2642437313977519,   0.15439566257194498,
                         0.4420308892372787,    -0.24003064785119835, 0.4510388361524132,
                         -0.023645422421958304, -0.04366685537299456};
  const Lanes t = 4.0 / (4.0 + u);
  const Lanes t2 = t * t;
  return t * (c[0] + c[1] * t + t2 * (c[2] + c[3] * t) +
              t2 * t2 * (c[4] + c[5] * t + t2 * (c[6] + c[7] * t)));
}

/// A mixture of Gaussians on the line. Clear it, add Gaussians whose weights total 1, and sum up.
class MixtureMarginal {
 public:
  struct Part {
    double weight, mean, variance;
  };

  void clear() { bundles_.clear(), count_ = 0; }
  void add(double weight, double mean, double variance) {
    const int k = count_++ % Lanes::size;
    if (k == 0) bundles_.push_back({0.0, mean, variance, 0.0});
    Bundle& last = bundles_.back();
    set_lane(last.weight, k, weight), set_lane(last.mean, k, mean);
    set_lane(last.variance, k, variance);
  }
  void add(const Lanes& weights, const Lanes& means, const Lanes& variances) {
    bundles_.push_back({weights, means, variances, 0.0});
    count_ = int(bundles_.size()) * Lanes::size;
  }
  void add_independent(double mean, double variance) {
    for (Bundle& one : bundles_) one.mean += mean, one.variance += variance;
  }
  [[gnu::flatten]] void sum_up() {
    // Of the whole variance: an atom becomes a peak too narrow to move a quantile.
    constexpr double least_share = 1e-16;
    constexpr double least_variance = 1e-100;
    Lanes sum = 0.0;
    Lanes weights = 0.0;
    for (const Bundle& one : bundles_) sum += one.weight * one.mean, weights += one.weight;
    mean_ = sum.sum() / weights.sum();
    sum = 0.0;
    for (const Bundle& one : bundles_)
      sum += one.weight * (one.variance + (one.mean - mean_) * (one.mean - mean_));
    sd_ = std::sqrt(sum.sum());
    for (Bundle& one : bundles_)
      one.inverse_sd = inverse_root_of(one.variance + (least_share * sum.sum() + least_variance));
  }

  /// Those with any weight.
  [[nodiscard]] std::vector<Part> parts() const {
    std::vector<Part> all;
    all.reserve(count_);
    for (const auto& [weight, mean, variance, inverse_sd] : bundles_) {
      for (int k = 0; k < Lanes::size; ++k) {
        if (lane(weight, k) > 0) all.push_back({lane(weight, k), lane(mean, k), lane(variance, k)});
      }
    }
    return all;
  }
  [[nodiscard]] double mean() const { return mean_; }
  [[nodiscard]] double sd() const { return sd_; }

  [[nodiscard]] double quantile(double probability) const {
    return quantile(probability, mean_ + normal_quantile(probability) * sd_);
  }

  /// From a guess, by the inverse of the distribution's Taylor series to the third order, inside a
  /// bracket that starts as Cantelli's inequality.
  [[nodiscard, gnu::flatten]] double quantile(double probability, double x) const {
    // The last step, in lengths over which the density changes. It leaves about its fourth power
    // over 4, or 1e-5 of that length.
    constexpr double last_step = 0.08;
    constexpr double least_bracket = 1e-7;  // sds; ends the search at an atom, or in a gap
    double lower = mean_ - sd_ * std::sqrt((1 - probability) / probability);
    double upper = mean_ + sd_ * std::sqrt(probability / (1 - probability));
    constexpr int most_iterations = 200;  // a guard: halving alone needs under 40
    constexpr int patience = 8;  // steps of Halley's, which crawls down a narrow Gaussian's tail
    x = std::clamp(x, lower, upper);
    for (int iteration = 0; iteration < most_iterations && upper - lower > least_bracket * sd_;
         ++iteration) {
      const Series at = series_at(x);
      const double inverse = 1 / at.density;
      const double step = (probability - at.probability) * inverse;
      const double a = 0.5 * at.slope * inverse;
      const double sharpness = at.sharpness * inverse;
      if (square(step) * sharpness < square(last_step) && std::abs(step) < at.reach)
        return x + step * (1 - step * (a - step * (2 * a * a - at.bend * inverse / 6)));
      (at.probability > probability ? upper : lower) = x;
      const double halley = x + step / std::max(1 + a * step, 0.5);
      const double middle = 0.5 * (lower + upper);
      if (middle == lower || middle == upper) break;
      const bool halves = iteration >= patience && iteration % 2 == 0;
      x = !halves && halley > lower && halley < upper ? halley : middle;
    }
    return x;
  }

  [[nodiscard]] DensityTable tabulate(double reference) const {
    // Choices for a plot: an even grid between two far quantiles, and a finer one over ±4 sds of
    // each part of visible weight, so that no narrow peak is missed.
    constexpr double tail = 1e-5;
    constexpr int intervals = 200;
    constexpr double visible_weight = 1e-3;
    constexpr double spacing_in_sds = 0.25;
    constexpr int points_each_side = 16;
    const double first = quantile(tail);
    const double last = quantile(1 - tail);
    std::vector<double> places;
    for (int k = 0; k <= intervals; ++k)
      places.push_back(std::lerp(first, last, k / double(intervals)));
    for (const Part& part : parts()) {
      for (int k = -points_each_side; k <= points_each_side && part.weight > visible_weight; ++k)
        places.push_back(part.mean + spacing_in_sds * k * std::sqrt(part.variance));
    }
    std::sort(places.begin(), places.end());
    DensityTable table;
    for (const double x : places) table.curve.emplace_back(reference + x, series_at(x).density);
    return table;
  }

 private:
  struct Bundle {
    Lanes weight, mean, variance, inverse_sd;
  };

  struct Series {
    double probability, density, slope, bend;  ///< The distribution and three derivatives.
    double sharpness;                          ///< A bound on the last, in which nothing cancels.
    double reach;  ///< How far off lies a Gaussian that is too narrow to show in those.
  };

  [[nodiscard, gnu::always_inline]] Series series_at(double x) const {
    constexpr double furthest = 20;  // sds, where a Gaussian is nothing, and not yet subnormal
    constexpr double seen_sds = 5;   // beyond which a Gaussian has 3e-7 of its mass
    constexpr double least_weight = 1e-10;
    const double peak = 1 / std::sqrt(2 * pi);
    Lanes probability = 0.0;
    Lanes density = 0.0;
    Lanes slope = 0.0;
    Lanes squares = 0.0;
    Lanes precisions = 0.0;
    Lanes reach = infinity;
    for (const auto& [weight, mean, variance, inverse_sd] : bundles_) {
      const Lanes u = smaller(larger((x - mean) * inverse_sd, -furthest), furthest);
      const Lanes height = weight * peak * exp_of(u * u * -0.5);
      const Lanes tail = height * mills_ratio(magnitude_of(u));
      const Lanes own = height * inverse_sd;
      const Lanes rate = u * inverse_sd;
      probability += if_less(u, 0.0, tail, weight - tail);
      density += own, slope += own * rate;
      squares += own * rate * rate, precisions += own * inverse_sd * inverse_sd;
      const Lanes sd = variance * inverse_sd;
      reach = smaller(reach, if_less(weight, least_weight, infinity,
                                     larger(magnitude_of(x - mean) - seen_sds * sd, 0.5 * sd)));
    }
    const double first = squares.sum();
    const double second = precisions.sum();
    return {probability.sum(), density.sum(),  -slope.sum(),
            first - second,    first + second, reach.least()};
  }

  std::vector<Bundle> bundles_;
  int count_ = 0;
  double mean_ = 0, sd_ = 0;
};

/// One quantile of each of a run of marginals, from where the last one lay in its own.
class QuantileSearch {
 public:
  explicit QuantileSearch(double probability)
      : probability_(probability), sds_(normal_quantile(probability)) {}

  double operator()(const MixtureMarginal& marginal) {
    const double x = marginal.quantile(probability_, marginal.mean() + sds_ * marginal.sd());
    if (marginal.sd() > 0) sds_ = (x - marginal.mean()) / marginal.sd();
    return x;
  }

 private:
  double probability_, sds_;
};

}  // namespace saltus::detail
