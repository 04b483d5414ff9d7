#pragma once

#include <random>
#include <string>

#include "support/automatic.hpp"

/// A random blend of what real traces hold. Its channels share their times and those of their
/// steps.
class Blend {
 public:
  Blend(std::uint64_t seed, Index channels) : random_(7919 * seed + std::uint64_t(channels)) {
    draw_times(Index(log_uniform(8, 400)));
    const double chance = has("steps", 0.7) ? log_uniform(1, 8) / double(size()) : 0;
    const VectorXd jumps = tabulated(size(), [&](Index) { return uniform(0, 1) < chance; });
    values.resize(size(), channels);
    for (Index k = 0; k < channels; ++k) {
      words += " |";
      values.col(k) = logged(measured(signal(jumps)));
    }
  }

  VectorXd times;
  MatrixXd values;
  std::string words;  ///< What it is made of.

 private:
  [[nodiscard]] Index size() const { return times.size(); }
  double uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }
  double log_uniform(double low, double high) { return low * std::pow(high / low, uniform(0, 1)); }
  Index below(Index end) { return Index(uniform(0, double(end))); }
  VectorXd noise(double sd) { return white_noise(size(), sd, random_()); }

  bool has(const std::string& ingredient, double chance) {
    const bool is_in = uniform(0, 1) < chance;
    if (is_in) words += " " + ingredient + ",";
    return is_in;
  }

  void draw_times(Index count) {
    const double step = log_uniform(1e-3, 1e4);
    times =
        has("uneven times", 0.2) ? uneven_times(count, step, random_()) : even_times(count, step);
    if (has("a gap", 0.2)) times.tail(1 + below(count - 1)).array() += step * log_uniform(5, 1e5);
  }

  /// x ← memory·x + input.
  static VectorXd accumulated(VectorXd inputs, double memory) {
    for (Index i = 1; i < inputs.size(); ++i) inputs[i] += memory * inputs[i - 1];
    return inputs;
  }

  VectorXd signal(const VectorXd& jumps) {
    const double memory = has("decays", 0.1) ? uniform(0.7, 0.97) : 1;
    VectorXd level = accumulated(jumps.cwiseProduct(noise(8)), memory).array() + 30;
    const VectorXd rows = even_times(size());
    if (has("a hinge", 0.15))
      level += uniform(-0.3, 0.3) * (rows.array() - double(below(size()))).max(0).matrix();
    if (has("a wander", 0.15)) level += accumulated(noise(0.5), 1);
    if (has("a sine", 0.15)) level += 5 * (rows / log_uniform(1, 20)).array().sin().matrix();
    if (has("a pattern", 0.2)) {
      const VectorXd pattern = noise(4);
      const Index period = 2 + below(std::min<Index>(size() / 3, 30));
      level += tabulated(size(), [&](Index i) { return pattern[i % period]; });
    }
    if (has("growth", 0.1)) level.array() *= (uniform(-7, 7) * rows / double(size())).array().exp();
    return level;
  }

  VectorXd measured(VectorXd level) {
    if (has("counts", 0.2)) return poisson_counts(level * log_uniform(0.003, 100), random_());
    if (!has("no noise", 0.2)) {
      VectorXd errors = noise(has("faint noise", 0.2) ? log_uniform(1e-11, 1e-2) : 1);
      if (has("red noise", 0.15)) errors = accumulated(errors, 0.8);
      if (has("heavy tails", 0.15)) errors.array() *= noise(1).array().exp();
      if (has("noise in proportion", 0.15)) errors.array() *= level.array() / 30;
      level += errors;
    }
    if (has("clipped", 0.08)) level = level.cwiseMin(level.mean());
    if (has("rounded", 0.15)) return (level * log_uniform(0.2, 10)).array().round();
    return (level.array() + (has("an offset", 0.2) ? uniform(-1e5, 1e5) : 0)) *
           log_uniform(1e-9, 1e9);
  }

  VectorXd logged(VectorXd readings) {
    const auto run = [&] {
      const Index length = 2 + below(size() / 3);
      return readings.segment(below(size() - length + 1), length);
    };
    if (has("held", 0.08))
      readings = tabulated(size(), [&](Index i) { return readings[i - i % 3]; });
    if (has("an outage", 0.2)) run().setZero();
    if (has("stuck", 0.12)) {
      auto stuck = run();
      stuck.setConstant(stuck[0]);
    }
    if (has("a spike", 0.12)) readings[below(size())] *= log_uniform(2, 500);
    if (has("a dropout", 0.1)) run().setConstant(missing);
    if (has("missing values", 0.12)) {
      for (Index k = 0; k < size() / 5; ++k) readings[below(size())] = missing;
    }
    return readings;
  }

  Random random_;
};
