#pragma once

#include <cmath>

#include <saltus/detail/numerics/instruction_set.hpp>

namespace saltus::detail {

/// The logarithm of a long product of positive numbers, with few calls of log.
class LogProduct {
 public:
  void multiply(double factor) {
    const double product = pending_ * factor;
    if (product > 1e-150 && product < 1e150) {
      pending_ = product;
    } else {
      log_ += std::log(pending_) + std::log(factor);
      pending_ = 1;
    }
  }
  void add_log(double log_factor) { log_ += log_factor; }

  [[nodiscard]] double log() const { return log_ + std::log(pending_); }

 private:
  double pending_ = 1, log_ = 0;
};

}  // namespace saltus::detail
