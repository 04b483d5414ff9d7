#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include <saltus/detail/lattice/kernel_bank.hpp>
#include <saltus/model/timeline.hpp>

namespace saltus::detail {

/// Consecutive samples of a Chain.
struct Stretch {
  Index begin = 0, end = 0;

  [[nodiscard]] Index size() const { return end - begin; }
};

/// Replaces standardised residuals by their log densities; empty for Gaussian noise.
using NoiseShape = std::function<void(double*, Index)>;

/// A filtered density, kept to stand for a sample and all before it. `first` is the position of
/// its first value, relative to that sample's.
struct SavedMessage {
  std::vector<double> values;
  double first = 0, spacing = 1;
  double atom = 0;  ///< The mass still at a zero start. It is no part of the values.
};

/// The observed points of a timeline: the Markov chain that the lattice solves. One transition
/// spans each gap. A zero start is a first sample with no noise or, given a prior, the place of
/// that prior's atom.
class Chain {
 public:
  Chain(const Timeline& line, double noise_sd, std::optional<double> origin, NoiseShape shape = {},
        const SavedMessage* prior = nullptr)
      : line_(line),
        shape_(std::move(shape)),
        prior_(prior),
        noise_sd_(noise_sd),
        origin_(origin),
        unit_step_(line.typical_step()) {
    if (!line.is_complete()) {
      for (Index point = 0; point < line.size(); ++point) {
        if (line.observed(point) || (origin && point == 0)) points_.push_back(point);
      }
    }
    std::vector<double> levels;
    for (Index i = 0; line.has_levels() && i < size(); ++i) {
      if (!is_pinned(i)) levels.push_back(line.level(point(i)));
    }
    if (!levels.empty()) typical_level_ = median(std::move(levels));
    list_steps();
  }

  [[nodiscard]] const Timeline& line() const { return line_; }
  [[nodiscard]] Index size() const { return points_.empty() ? line_.size() : std::ssize(points_); }
  [[nodiscard]] Index point(Index i) const { return points_.empty() ? i : points_[std::size_t(i)]; }
  /// Whether sample i's value is a zero start, where its marginal has an atom,
  [[nodiscard]] bool is_origin(Index i) const { return i == 0 && origin_.has_value(); }
  /// and whether it has nothing else.
  [[nodiscard]] bool is_pinned(Index i) const { return is_origin(i) && prior_ == nullptr; }
  [[nodiscard]] double time(Index i) const { return line_.time(point(i)); }
  [[nodiscard, gnu::always_inline]] double step(Index i) const {
    return points_.empty() ? line_.step(i) : time(i) - time(i - 1);
  }
  [[nodiscard]] double value(Index i) const {
    return is_origin(i) ? origin_.value_or(0) : line_.value(point(i));
  }
  [[nodiscard]] double sd(Index i) const { return noise_sd_ * line_.level(point(i)); }
  [[nodiscard]] double typical_sd() const { return noise_sd_ * typical_level_; }

  /// What the tolerance is relative to at sample i.
  [[nodiscard]] double error_scale(Index i) const { return std::min(sd(i), typical_sd()); }

  [[nodiscard]] const SavedMessage* prior_at(Index i) const { return i == 0 ? prior_ : nullptr; }

  [[nodiscard]] bool has_outliers() const { return bool(shape_); }
  /// Whether sample i's likelihood is a plain Gaussian.
  [[nodiscard]] bool is_gaussian(Index i) const {
    return !has_outliers() && !is_pinned(i) && prior_at(i) == nullptr;
  }
  [[nodiscard]] const NoiseShape& noise_shape() const { return shape_; }
  [[nodiscard]] double noise_log_density(double z) const {
    shape_(&z, 1);
    return z;
  }

  /// Calls visit(value, sd) for each measurement that sample i merges.
  template <std::invocable<double, double> Visit>
  void for_each_measurement(Index i, const Visit& visit) const {
    line_.for_each_measurement(
        point(i), [&](double value, double level) { visit(value, noise_sd_ * level); });
  }

  void set_noise(double sd, NoiseShape shape) {
    noise_sd_ = sd;
    shape_ = std::move(shape);
  }

  [[nodiscard]] bool has_one_step() const { return exact_steps_.size() == 1; }
  [[nodiscard]] bool has_only_step(double step) const {
    return has_one_step() && std::abs(exact_steps_[0] - step) <= same_step * step;
  }

  [[nodiscard]] KernelBank kernels(const LevyModel& model, double tolerance) const {
    return {model, exact_steps_, unit_step_, typical_sd(), tolerance};
  }

  /// The terms of the log-likelihood that do not involve the chain's free samples.
  [[nodiscard]] double log_likelihood_offset() const {
    const bool measured_origin = is_pinned(0) && line_.observed(0);
    if (has_outliers()) {
      double sum = 0;
      const auto add = [&](double y, double sd) {
        sum += noise_log_density((y - value(0)) / sd) - std::log(sd);
      };
      if (measured_origin) for_each_measurement(0, add);
      return sum;
    }
    return line_.log_likelihood_of_repeats(noise_sd_) +
           (measured_origin ? log_normal_density(line_.value(0) - value(0), square(sd(0))) : 0);
  }

 private:
  /// Lists the distinct steps, each of which gets its own kernel; none if there are too many.
  void list_steps() {
    // Interpolation builds 8 kernels, and 8 more for each e-fold of steps, but pays for a blend at
    // every sample. The limit is a choice: about what it builds for steps that vary fiftyfold.
    constexpr std::size_t most_steps = 40;
    for (Index i = 1; i < size() && exact_steps_.size() <= most_steps; ++i) {
      if (i > 1 && step(i) == step(i - 1)) continue;
      const auto match = std::ranges::lower_bound(exact_steps_, step(i) * (1 - same_step));
      if (match == exact_steps_.end() || *match > step(i) * (1 + same_step)) {
        exact_steps_.insert(match, step(i));
      }
    }
    if (exact_steps_.size() > most_steps) exact_steps_.clear();
  }

  const Timeline& line_;
  NoiseShape shape_;
  const SavedMessage* prior_;
  double noise_sd_;
  std::optional<double> origin_;
  double unit_step_;
  double typical_level_ = 1;
  std::vector<Index> points_;
  std::vector<double> exact_steps_;
};

}  // namespace saltus::detail
