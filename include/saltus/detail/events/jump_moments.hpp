#pragma once

#include <Eigen/Core>
#include <cmath>
#include <span>

#include <saltus/detail/numerics/special.hpp>

namespace saltus::detail {

/// A posterior of jumps into each sample: their probability, and that times the mean and the mean
/// square of their size.
struct JumpMoments {
  Eigen::VectorXd jump, total, squares;

  explicit JumpMoments(Index count = 0)
      : jump(Eigen::VectorXd::Zero(count)), total(jump), squares(jump) {}

  void add(Index row, double probability, double size, double variance) {
    jump[row] += probability, total[row] += probability * size;
    squares[row] += probability * (size * size + variance);
  }

  /// One jump or none, into some sample from the `first` on. At each, its size x has the likelihood
  /// exp(score·x − information·x²/2) and a Gaussian prior. `odds` are those beforehand.
  void add_one(Index first, std::span<const double> score, std::span<const double> information,
               std::span<const double> odds, double prior_variance) {
    const auto variance = [&](std::size_t i) { return 1 / (information[i] + 1 / prior_variance); };
    const auto log_odds = [&](std::size_t i) {
      return std::log(odds[first + i]) +
             0.5 * (square(score[i]) * variance(i) + std::log(variance(i) / prior_variance));
    };
    double log_total = 0;
    for (std::size_t i = 0; i < score.size(); ++i) log_total = log_add(log_total, log_odds(i));
    for (std::size_t i = 0; i < score.size(); ++i)
      add(first + Index(i), std::exp(log_odds(i) - log_total), score[i] * variance(i), variance(i));
  }
};

}  // namespace saltus::detail
