#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <span>
#include <string>
#include <vector>

#include <saltus/detail/fit/coordinate.hpp>
#include <saltus/detail/fit/maximise.hpp>
#include <saltus/detail/trace/units.hpp>

namespace saltus::detail {

/// The poles and the level, as coordinates of a search.
///
/// Poles are taken in pairs, as D² + damping·D + frequency², which passes smoothly from two real
/// poles to a conjugate pair; an odd one is D + decay. Poles at 0 stay there, and a purely
/// imaginary pair keeps its damping of 0.
class DynamicsSpace {
 public:
  using Complex = std::complex<double>;

  DynamicsSpace(const StateSpace& system, double level, bool free_poles, bool free_level,
                const Timeline& line)
      : level_(level),
        step_(line.typical_step()),
        free_level_(free_level && !system.annihilates_constants()) {
    add_poles(system, free_poles);
    if (free_level_) add_level(line);
  }

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const { return coordinates_; }
  [[nodiscard]] bool has_free_poles() const {
    return std::ranges::any_of(coordinates_, [](const Coordinate& coordinate) {
      return coordinate.role != ParameterRole::level;
    });
  }

  /// The poles given, and a level among the data.
  [[nodiscard]] const Point& given() const { return given_; }

  [[nodiscard]] double level_at(std::span<const double> z) const {
    return free_level_ ? level_ + spread_ * z[index_of_role(coordinates_, ParameterRole::level)]
                       : level_;
  }

  [[nodiscard]] std::vector<Complex> poles_at(std::span<const double> z) const {
    std::vector<Complex> poles = fixed_;
    double damping = 0;
    for (std::size_t k = 0; k < coordinates_.size(); ++k) {
      const ParameterRole role = coordinates_[k].role;
      const double rate = std::exp(z[k]) / step_;
      if (role == ParameterRole::decay) poles.emplace_back(-rate);
      if (role == ParameterRole::damping) damping = rate;
      if (role != ParameterRole::frequency) continue;
      const double half = std::exchange(damping, 0) / 2;
      const double root = std::sqrt(std::abs((half - rate) * (half + rate)));
      poles.push_back(half < rate ? Complex(0 - half, root) : Complex(-half - root));
      poles.push_back(half < rate ? Complex(0 - half, -root)
                                  : Complex(-rate * rate / (half + root)));
    }
    return poles;
  }

  /// `z` with coordinate k moved over its range, for each k that sets a time scale. A frequency
  /// takes a moderate damping along, since a sharp resonance would be missed between the trials.
  [[nodiscard]] std::vector<Point> scan(Point z, std::size_t k) const {
    // Choices, in logarithms of a rate per step. The scan runs from 2.7, just short of the Nyquist
    // frequency, to below 0.01. A damping of frequency / e makes a resonance 0.37 wide in the
    // logarithm, which is more than the frequencies' spacing.
    constexpr double highest = 1;
    constexpr double extent = 7;
    constexpr double decay_spacing = 1;
    constexpr double frequency_spacing = 0.25;
    constexpr double damping_below = 1;
    std::vector<Point> trials;
    const ParameterRole role = coordinates_[k].role;
    if (role != ParameterRole::decay && role != ParameterRole::frequency) return trials;
    const bool damped = k > 0 && coordinates_[k - 1].role == ParameterRole::damping;
    const double spacing = role == ParameterRole::decay ? decay_spacing : frequency_spacing;
    for (int rung = 0; rung * spacing < extent; ++rung) {
      z[k] = highest - rung * spacing;
      if (damped) z[k - 1] = z[k] - damping_below;
      trials.push_back(z);
    }
    return trials;
  }

 private:
  /// Rates are per step. At the fastest, e⁻²⁰ = 2e-9 of the state outlasts a step; at the slowest,
  /// it lasts ten million steps.
  static constexpr double fastest_decay = 20;
  static constexpr double slowest_rate = 1e-7;

  void add_poles(const StateSpace& system, bool free_poles) {
    std::vector<double> decays;
    for (const Complex pole : system.poles()) {
      if (!free_poles || pole == 0.0) {
        fixed_.push_back(pole);
      } else if (pole.imag() == 0) {
        decays.push_back(-pole.real());
      } else if (pole.imag() > 0) {
        add_pair(-2 * pole.real(), std::abs(pole));
      }
    }
    for (; decays.size() >= 2; decays.resize(decays.size() - 2)) {
      const double other = decays[decays.size() - 2];
      add_pair(decays.back() + other, std::sqrt(decays.back() * other));
    }
    if (!decays.empty()) add("decay", ParameterRole::decay, decays[0], fastest_decay);
  }

  /// The level is searched about the median, in median absolute deviations.
  void add_level(const Timeline& line) {
    // Floors on that unit, all margins: if most values tie, if all do, and if all are 0.
    constexpr double share_of_largest = 0.01;
    constexpr double share_of_level = 1e-9;
    constexpr double least_spread = 1e-150;  // its square is still a normal number
    // A margin: under a slow pole, the level may be far from the data.
    constexpr double reach = 1e6;
    std::vector<double> values;
    std::ranges::copy_if(line.values(), std::back_inserter(values),
                         [](double value) { return !std::isnan(value); });
    level_ = median(values);
    for (double& value : values) value = std::abs(value - level_);
    spread_ = median(values) + share_of_largest * std::ranges::max(values) +
              share_of_level * std::abs(level_) + least_spread;
    coordinates_.push_back({{"level", -reach, reach}, ParameterRole::level});
    given_.push_back(0);
  }

  /// The range is widened to hold twice the rate given.
  void add(const std::string& name, ParameterRole role, double rate, double most) {
    coordinates_.push_back({{name, slowest_rate, std::max(most, 2 * rate * step_)}, role});
    given_.push_back(std::log(rate * step_));
  }

  void add_pair(double damping, double frequency) {
    if (damping > 0) add("damping", ParameterRole::damping, damping, fastest_decay);
    add("frequency", ParameterRole::frequency, frequency, pi);  // a faster one is its own alias
  }

  double level_, step_, spread_ = 1;
  bool free_level_;
  std::vector<Complex> fixed_;
  std::vector<Coordinate> coordinates_;
  Point given_;
};

}  // namespace saltus::detail
