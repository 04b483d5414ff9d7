#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <vector>

#include <saltus/detail/lattice/spread.hpp>
#include <saltus/detail/lattice/stretch_solver.hpp>

namespace saltus::detail {

/// One marginal, relative to the value of a reference sample.
struct PointSummary {
  double mean = 0, sd = 0;
  std::vector<double> quantiles;
  DensityTable density;
  double error = 0;
};

/// The posterior at times with no observation, between two samples or beyond the end ones.
///
/// It is the product of the two messages, each diffused to that time. Between samples its mean
/// is linear in time, for any law; beyond them the mean and variance grow by the law's own.
class Bridge {
 public:
  /// The gap that ends at sample `right`, which is 0 before the data and size() after them.
  Bridge(StretchSolver& solver, const Solution& solution, IncrementCache& increments, Index right)
      : chain_(solver.chain()),
        model_(solver.model()),
        solution_(solution),
        kernels_(solver.kernels_of(solution.plan)),
        increments_(increments),
        spacing_(solution.plan.lattice.spacing()),
        reference_(std::max<Index>(right - 1, 0)) {
    const Lattice& lattice = solution.plan.lattice;
    if (right > 0) {
      sides_.push_back(
          {right - 1, {solver.filtered(solution.plan, right - 1), lattice.window(right - 1)}});
    }
    if (right < chain_.size()) {
      sides_.push_back({right,
                        {solver.evidence(solution.plan, right), lattice.window(right),
                         right > 0 ? lattice.shift(right) : 0},
                        -1});
    }
    const PlacedMessage& first = sides_[0].message;
    at_reference_ = first.values;
    if (is_between()) {
      const PlacedMessage& second = sides_[1].message;
      at_reference_ =
          first.values * carry(second.values, second.window, first.window, -second.anchor,
                               kernels_.backwards()(chain_.step(right)));
    }
    log_mass_ = at_reference_.log_sum();
    if (right > 0) pin(sides_[0].message);
  }

  [[nodiscard]] Index reference() const { return reference_; }

  /// The density at the reference sample itself.
  [[nodiscard]] DensityTable density_at_reference() const {
    const PlacedMessage& message = sides_[0].message;
    if (message.only_pinned) return {{}, 1};
    const Buffer<double> values = at_reference_.scaled(log_mass_);
    LatticeMarginal marginal(values.data(), message.window, 1);
    if (pinned_ > 0) marginal.set_atom(message.origin, pinned_);
    return {in_signal_units(marginal.tabulate()), pinned_};
  }

  PointSummary at(double time, const Request& request, bool with_density) {
    PointSummary summary;
    const Index row = reference_ - solution_.plan.lattice.stretch().begin;
    const double elapsed = std::abs(time - chain_.time(reference_));
    summary.mean = solution_.sweep.mean[row];
    if (is_between()) {
      const double rise = chain_.value(reference_ + 1) - chain_.value(reference_);
      summary.mean += elapsed / chain_.step(reference_ + 1) *
                      (rise + solution_.sweep.mean[row + 1] - summary.mean);
    } else {
      summary.mean += sides_[0].direction * model_.mean * elapsed;
      summary.sd = std::sqrt(square(solution_.sweep.sd[row]) + model_.tail.variance * elapsed);
      if (has_mean() && request.probabilities.empty() && !with_density) return summary;
    }
    if (!on_lattice(time, request, with_density, summary)) {
      on_line(time, request, with_density, summary);
    }
    return summary;
  }

 private:
  /// The first window reaches this many sds of the increment beyond the messages, where a Gaussian
  /// has 1e-9 of its mass, and some points more for the quantiles' interpolation.
  static constexpr double reach_in_sds = 6, reach_in_points = 8;
  /// A window whose edge holds mass is widened by this factor, up to so many points. Its work is
  /// their square, and beyond them adaptive quadrature is used. Both are choices.
  static constexpr double widening = 3, widest_window = 2048;
  /// In lattice points: the scale of the quadrature's panels beside a landmark, and the widest gap
  /// between landmarks. Both are choices, which trade the number of panels against a hidden peak.
  static constexpr double first_panel = 8, landmark_gap = 112;
  /// The quadrature's share of the tolerance; a margin.
  static constexpr double quadrature_share = 0.02;

  struct Side {
    Index sample;
    PlacedMessage message;
    double direction = 1;  // in time, in which its message travels
  };

  [[nodiscard]] bool is_between() const { return sides_.size() == 2; }
  [[nodiscard]] bool has_mean() const { return is_between() || model_.has_moment(1); }
  [[nodiscard]] double anchor() const { return solution_.plan.lattice.anchor(reference_); }
  [[nodiscard]] double distance(const Side& side, double time) const {
    return std::abs(time - chain_.time(side.sample));
  }

  Transition& transition(const Side& side, double time) {
    return (side.direction > 0 ? kernels_ : kernels_.backwards())(distance(side, time));
  }

  [[nodiscard]] std::vector<std::pair<double, double>> in_signal_units(
      std::vector<std::pair<double, double>> curve) const {
    for (auto& [x, density] : curve) x = anchor() + spacing_ * x, density /= spacing_;
    return curve;
  }

  /// Separates the atom of a zero start from the filtered message.
  void pin(PlacedMessage& message) {
    if (reference_ >= std::ssize(solution_.sweep.pinned)) return;
    pinned_ = solution_.sweep.pinned[std::size_t(reference_)];
    for (Index i = 1; i <= reference_; ++i) message.origin -= solution_.plan.lattice.shift(i);
    const Index place = message.window.find(message.origin);
    message.log_pinned =
        message.values.log[place] + std::log(pinned_) - (at_reference_.log[place] - log_mass_);
    message.only_pinned = chain_.is_pinned(reference_);
  }

  /// The quick way, if one window of moderate size holds the marginal.
  bool on_lattice(double time, const Request& request, bool with_density, PointSummary& summary) {
    if (pinned_ > 0 || std::isinf(model_.tail.variance)) return false;
    double first = infinity;
    double last = -infinity;
    double nearest = infinity;
    for (const Side& side : sides_) {
      first = std::min(first, side.message.anchor + side.message.window.runs.front().first);
      last = std::max(last, side.message.anchor + side.message.window.runs.back().end());
      nearest = std::min(nearest, distance(side, time));
    }
    double margin = std::ceil((reach_in_sds * std::sqrt(model_.tail.variance * nearest) +
                               std::abs(model_.mean) * nearest) /
                              spacing_) +
                    reach_in_points;
    for (; last - first + 2 * margin < widest_window; margin *= widening) {
      std::vector<Run> runs;
      cover(runs, 0, first - margin, last + margin);
      LogVector product = LogVector::constant(runs[0].count, 0);
      for (const Side& side : sides_) {
        product = product * carry(side.message.values, side.message.window, {runs},
                                  -side.message.anchor, transition(side, time));
      }
      const Buffer<double> values = product.scaled(log_mass_);
      // Mass beyond the edge weighs on the variance as the cube of the distance to it.
      const double edge = std::max(std::abs(values.front()), std::abs(values.back()));
      if (edge * std::pow(double(values.size()) / 2, 3) > request.tolerance) continue;

      const double mass = std::accumulate(values.begin(), values.end(), 0.0);
      const LatticeMarginal marginal(values.data(), Window{runs}, mass);
      if (is_between()) summary.sd = spacing_ * std::sqrt(marginal.moments().variance);
      QuantileFinder<double> quantiles(request.probabilities);
      quantiles.add(marginal);
      quantiles.finish([&](Quantile found) {
        summary.quantiles.push_back(anchor() + spacing_ * found.position);
      });
      if (with_density) summary.density.curve = in_signal_units(marginal.tabulate());
      summary.error = std::abs(mass - 1);
      return true;
    }
    return false;
  }

  /// Lattice indices that mark both windows closely enough for no peak to hide between them.
  [[nodiscard]] std::vector<double> landmark_indices() const {
    std::vector<Interval> all;
    std::vector<double> indices;
    for (const Side& side : sides_) {
      if (side.message.log_pinned > -infinity) indices.push_back(side.message.origin);
      if (side.message.only_pinned) continue;
      for (const Run& run : side.message.window.runs) {
        all.push_back({side.message.anchor + run.first, side.message.anchor + run.end() - 1});
      }
    }
    sort_intervals(all.begin(), all.end());
    std::vector<Run> merged;
    for (const auto& [first, last] : all) cover(merged, 0, first, last);
    for (const Run& run : merged) {
      const double parts = std::ceil(double(run.count) / landmark_gap);
      for (int k = 0; k < parts; ++k) {
        indices.push_back(std::floor(run.first + double(run.count) * (k + 0.5) / parts) + 0.5);
      }
    }
    std::sort(indices.begin(), indices.end());
    return indices;
  }

  /// The general way: heavy tails, wide gaps, a large jump within the gap, or an atom.
  void on_line(double time, const Request& request, bool with_density, PointSummary& summary) {
    increments_.trim();
    std::vector<Spread> spreads;
    double width = infinity;
    for (const Side& side : sides_) {
      TabulatedIncrement& increment = increments_(distance(side, time));
      spreads.emplace_back(side.message, spacing_, transition(side, time), increment,
                           side.direction);
      width = std::min(width, increment.width);
    }
    const std::vector<double> indices = landmark_indices();
    const auto log_density = [&](std::size_t k, double offset) {
      return spreads[0](indices[k], offset) + (is_between() ? spreads[1](indices[k], offset) : 0);
    };
    // The evidence is a function, not a mass per point.
    const double log_unit = is_between() ? std::log(spacing_) : 0;
    std::vector<Landmark> landmarks;
    for (const double index : indices) {
      Landmark& landmark = landmarks.emplace_back(
          Landmark{anchor() + spacing_ * index - summary.mean, first_panel * spacing_});
      if (pinned_ > 0 && index == sides_[0].message.origin) {
        landmark.singular = true;
        landmark.log_atom = spreads[0].log_atom() + (is_between() ? spreads[1](index, 0) : 0);
      }
    }
    // A product of two tails |x|^(−1−α) has a variance only for α > 1/2.
    const bool with_sd = is_between() && model_.has_moment(0.5);
    const double tolerance = quadrature_share * request.tolerance;
    const LineDensity line(log_density, std::move(landmarks), tolerance,
                           with_sd ? chain_.typical_sd() + width : 0);
    if (is_between()) summary.sd = with_sd ? std::sqrt(line.second_moment()) : infinity;
    for (const double probability : request.probabilities) {
      summary.quantiles.push_back(summary.mean + line.quantile(probability));
    }
    if (with_density) {
      summary.density = {line.tabulate(), line.atoms()};
      for (auto& [x, density] : summary.density.curve) x += summary.mean;
    }
    if (!has_mean()) summary.mean += line.quantile(0.5);
    summary.error = std::abs(line.log_mass() + log_unit - log_mass_);
  }

  const Chain& chain_;
  const LevyModel& model_;
  const Solution& solution_;
  KernelSet& kernels_;
  IncrementCache& increments_;
  double spacing_;
  Index reference_;
  std::vector<Side> sides_;
  LogVector at_reference_;
  double log_mass_ = 0, pinned_ = 0;
};

}  // namespace saltus::detail
