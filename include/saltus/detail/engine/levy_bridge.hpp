#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <saltus/detail/engine/levy_model.hpp>
#include <saltus/detail/engine/marginals.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// A Lévy process given exact samples. Each gap is a bridge of its own, whose mean is the straight
/// line for every law; its spread is the law's. A zero start is one more exact sample.
class LevyBridge {
 public:
  LevyBridge(const Timeline& line, const LevyModel& model, std::optional<double> origin,
             const Request& request)
      : line_(line),
        model_(model),
        origin_(origin),
        request_(request),
        increments_(model),
        out_(line.size(), request) {
    for (Index i = 0; i < line.size(); ++i) {
      if (line.observed(i) || (origin && i == 0)) knots_.push_back(i);
    }
  }

  Marginals run() && {
    std::size_t next = 0;  // the first knot not before the point
    Index previous = -1;
    for (Index i = 0; i < line_.size(); ++i) {
      if (request_.progress && i % points_between_reports == 0)
        request_.progress(double(i) / double(line_.size()));
      increments_.trim();
      if (next < knots_.size() && knots_[next] < i) ++next;
      const bool is_knot = next < knots_.size() && knots_[next] == i;
      if (is_knot && next > 0) out_.log_likelihood += log_probability_of_rise(next);
      if (!line_.wanted(i)) continue;
      if (is_knot) {
        fix(i, value(next));
      } else if (next == 0 || next == knots_.size()) {
        extrapolate(i, next == 0 ? 0 : next - 1);
      } else {
        bridge(i, next);
      }
      if (request_.jumps && previous >= 0)
        out_.jump[i] = 1 - probability_of_rest(line_.time(previous), line_.time(i), next);
      previous = i;
    }
    return std::move(out_);
  }

 private:
  static constexpr Index points_between_reports = 1024;
  /// Below any log density but the finite one that stands for 0.
  static constexpr double impossible = -1e279;
  /// The quadrature's share of the tolerance; a margin.
  static constexpr double quadrature_share = 0.01;
  /// In widths of an increment. It keeps apart the two singularities of a bridge that ends level.
  static constexpr double least_rise = 1e-30;

  [[nodiscard]] double time(std::size_t k) const { return line_.time(knots_[k]); }
  [[nodiscard]] double value(std::size_t k) const {
    return k == 0 && origin_ ? *origin_ : line_.value(knots_[k]);
  }

  /// The log density, or log atom, of the rise into knot k, were its gap shorter by `removed`.
  double log_probability(std::size_t k, double removed) {
    const double step = time(k) - time(k - 1) - removed;
    const double rise = value(k) - value(k - 1);
    if (rise == 0 && model_.has_atom()) return -model_.jump_rate * step;
    return step > same_step * removed ? increments_(step).log_density.exact(rise) : -infinity;
  }

  double log_probability_of_rise(std::size_t k) {
    const double result = log_probability(k, 0);
    if (result < impossible && model_.is_asymmetric())
      refuse("the law cannot go from ", value(k - 1), " to ", value(k),
             ", as the exact samples do at the time ", time(k));
    return result;
  }

  double probability_of_rest(double from, double to, std::size_t next) {
    double log_rest = -model_.jump_rate * (to - from);
    for (std::size_t k = std::min(next, knots_.size() - 1); k > 0 && time(k) > from; --k) {
      const double shared = std::min(to, time(k)) - std::max(from, time(k - 1));
      if (shared > 0) log_rest += log_probability(k, shared) - log_probability(k, 0);
    }
    return std::min(1.0, std::exp(log_rest));
  }

  void fix(Index i, double at) {
    out_.mean[i] = at;
    out_.sd[i] = 0;
    for (Index q = 0; q < out_.quantiles.cols(); ++q) out_.quantiles(i, q) = at;
    if (out_.densities.contains(i)) out_.densities[i].atom = 1;
  }

  /// Quantiles and density of mean + sign·x.
  void describe(Index i, const LineDensity& density, double sign) {
    for (Index q = 0; const double probability : request_.probabilities) {
      out_.quantiles(i, q++) =
          out_.mean[i] + sign * density.quantile(sign > 0 ? probability : 1 - probability);
    }
    if (!out_.densities.contains(i)) return;
    DensityTable& table = out_.densities[i] = {density.tabulate(), density.atoms()};
    for (auto& [x, height] : table.curve) x = out_.mean[i] + sign * x;
    if (sign < 0) std::reverse(table.curve.begin(), table.curve.end());
  }

  void extrapolate(Index i, std::size_t k) {
    const double step = std::abs(line_.time(i) - time(k));
    const double mean = model_.mean * step;
    const double direction = line_.time(i) < time(k) ? -1 : 1;
    out_.mean[i] = value(k) + direction * mean;
    out_.sd[i] = std::sqrt(model_.tail.variance * step);
    TabulatedIncrement& increment = increments_(step);
    const LineDensity density([&](std::size_t, double x) { return increment.log_density(x); },
                              {{-mean, increment.width, true, increment.log_atom}},
                              quadrature_share * request_.tolerance);
    describe(i, density, direction);
    if (model_.is_asymmetric() && model_.tail.index <= 1)
      out_.mean[i] += direction * density.quantile(0.5);
  }

  void bridge(Index i, std::size_t k) {
    const double rise = value(k) - value(k - 1);
    const double share = (line_.time(i) - time(k - 1)) / (time(k) - time(k - 1));
    fix(i, std::lerp(value(k - 1), value(k), share));
    if (rise == 0 && model_.has_atom()) return;
    TabulatedIncrement& before = increments_(line_.time(i) - time(k - 1));
    TabulatedIncrement& after = increments_(time(k) - line_.time(i));
    const double width = std::min(before.width, after.width);
    const double sign = rise < 0 && !model_.is_asymmetric() ? -1 : 1;
    const double total = std::copysign(std::max(std::abs(rise), least_rise * width), sign * rise);
    const bool has_variance = model_.has_moment(0.5);
    const LineDensity density =
        split_of_sum(before, after, total, quadrature_share * request_.tolerance, share * total,
                     has_variance ? width : 0);
    out_.sd[i] = has_variance ? std::sqrt(density.second_moment()) : infinity;
    describe(i, density, sign);
  }

  const Timeline& line_;
  const LevyModel& model_;
  std::optional<double> origin_;
  const Request& request_;
  IncrementCache increments_;
  std::vector<Index> knots_;
  Marginals out_;
};

}  // namespace saltus::detail
