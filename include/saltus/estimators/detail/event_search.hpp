#pragma once

#include <Eigen/Core>
#include <functional>

#include <saltus/detail/numerics/check.hpp>
#include <saltus/estimators/event.hpp>

namespace saltus::detail {

/// What the posterior says of each window between given samples.
struct WindowPosterior {
  Eigen::VectorXd jump;     ///< The probability of at least one jump; empty if that is certain.
  Eigen::VectorXd total;    ///< The mean of the jumps' total,
  Eigen::VectorXd size_sd;  ///< and its sd if there is a jump.
};

struct EventSearch {
  EventOptions options;
  /// Of each step between observations, if that is known already and only one part jumps.
  const WindowPosterior* steps = nullptr;
  int threads = 1;
  double work_limit = infinity;
  std::function<void(double)> progress{};
};

inline void require_valid(const EventOptions& options) {
  require_within("least_probability", options.least_probability, 0, 1);
  require_within("least_size", options.least_size.value_or(0), 0, infinity);
  require_within("least_percent", options.least_percent.value_or(0), 0, infinity);
  require_within("least_prominence", options.least_prominence, 0, infinity);
  require_within("most", options.most.value_or(0), 0, infinity);
}

}  // namespace saltus::detail
