#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include <saltus/detail/engine/marginals.hpp>
#include <saltus/detail/numerics/chebyshev.hpp>
#include <saltus/detail/state/mixture_step.hpp>

namespace saltus::detail {

/// One entry of a mixture's state: a mixture of Gaussians on the line.
class MixtureMarginal {
 public:
  struct Part {
    double weight, mean, variance;
  };

  template <int N>
  void assign(const Mixture<N>& mixture, int entry) {
    parts_.clear();
    for (const Component<N>& component : mixture) {
      if (component.weight == 0) continue;
      add(component.weight, component.mean[entry], variance_of(component.covariance, entry));
    }
    sum_up();
  }

  /// To build one by hand: clear it, add Gaussians whose weights total 1, and sum them up.
  void clear() { parts_.clear(); }
  void add(double weight, double mean, double variance) {
    parts_.push_back({weight, mean, variance});
  }
  void add_independent(double mean, double variance) {
    for (Part& part : parts_) part.mean += mean, part.variance += variance;
  }
  void sum_up() {
    mean_ = variance_ = 0;
    for (const Part& part : parts_) mean_ += part.weight * (part.mean - parts_[0].mean);
    mean_ += parts_[0].mean;
    for (const Part& part : parts_)
      variance_ += part.weight * (part.variance + square(part.mean - mean_));
  }

  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
  [[nodiscard]] double mean() const { return mean_; }
  [[nodiscard]] double sd() const { return std::sqrt(variance_); }

  /// `z` is the standard normal quantile of the same probability.
  [[nodiscard]] double quantile(double probability, double z) const {
    // The search stops at a step of this share of the sd of the widest part that is not light.
    // Newton's method then leaves about its square.
    constexpr double step_tolerance = 1e-3;
    constexpr double light_weight = 0.01;
    // A part is skipped if it could change the smaller tail's probability by no more than this
    // share.
    constexpr double tail_tolerance = 1e-4;
    double lower = infinity;
    double upper = -infinity;
    double typical = 0;
    for (const Part& part : parts_) {
      const double own = part.mean + z * std::sqrt(part.variance);
      lower = std::min(lower, own);
      upper = std::max(upper, own);
      if (part.weight > light_weight) typical = std::max(typical, part.variance);
    }
    const auto cdf = [&](double x) {
      double sum = 0;
      for (const Part& part : parts_) {
        if (part.weight > tail_tolerance * probability * (1 - probability))
          sum += 0.5 * part.weight * std::erfc((part.mean - x) / std::sqrt(2 * part.variance));
      }
      return sum;
    };
    return invert_increasing(
        cdf, [this](double x) { return density(x); }, probability, lower, upper,
        std::clamp(mean_ + z * sd(), lower, upper), step_tolerance * std::sqrt(typical));
  }

  [[nodiscard]] DensityTable tabulate(double reference) const {
    // Choices for a plot: an even grid between two far quantiles, and a finer one over ±4 sds of
    // each part of visible weight, so that no narrow peak is missed.
    constexpr double tail = 1e-5;
    constexpr int intervals = 200;
    constexpr double visible_weight = 1e-3;
    constexpr double spacing_in_sds = 0.25;
    constexpr int points_each_side = 16;
    const double first = quantile(tail, normal_quantile(tail));
    const double last = quantile(1 - tail, normal_quantile(1 - tail));
    std::vector<double> places;
    for (int k = 0; k <= intervals; ++k)
      places.push_back(std::lerp(first, last, k / double(intervals)));
    for (const Part& part : parts_) {
      for (int k = -points_each_side; k <= points_each_side && part.weight > visible_weight; ++k)
        places.push_back(part.mean + spacing_in_sds * k * std::sqrt(part.variance));
    }
    std::sort(places.begin(), places.end());
    DensityTable table;
    for (const double x : places) table.curve.emplace_back(reference + x, density(x));
    return table;
  }

 private:
  [[nodiscard]] double density(double x) const {
    constexpr double least_weight = 1e-7;  // a hundredth of the tail that a table leaves out
    double sum = 0;
    for (const Part& part : parts_) {
      if (part.weight > least_weight)
        sum += part.weight * std::exp(-0.5 * square(x - part.mean) / part.variance) /
               std::sqrt(2 * pi * part.variance);
    }
    return sum;
  }

  std::vector<Part> parts_;
  double mean_ = 0, variance_ = 0;
};

}  // namespace saltus::detail
