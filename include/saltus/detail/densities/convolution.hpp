#pragma once

#include <cmath>
#include <mutex>
#include <utility>

#include <saltus/detail/densities/log_density_table.hpp>
#include <saltus/detail/numerics/line_density.hpp>

namespace saltus::detail {

/// A distribution: an atom at 0 and a density.
struct TabulatedIncrement {
  LogDensityTable log_density;
  double log_atom;
  double width;  ///< The size of its larger moves.
};

/// The law of X given X + Y = total ≠ 0, less `origin`. Its mass is the density of X + Y.
inline LineDensity split_of_sum(TabulatedIncrement& first, TabulatedIncrement& second, double total,
                                double tolerance, double origin = 0, double spread = 0) {
  const auto log_density = [&](std::size_t landmark, double offset) {
    return (landmark == 0) == (total > 0)
               ? first.log_density(offset) + second.log_density(total - offset)
               : first.log_density(total + offset) + second.log_density(-offset);
  };
  const double width = std::max(first.width, second.width);
  std::vector<Landmark> ends{
      {-origin, width, true, first.log_atom + second.log_density(total)},
      {total - origin, width, true, second.log_atom + first.log_density(total)}};
  if (total < 0) std::swap(ends[0], ends[1]);
  return {log_density, std::move(ends), tolerance, spread};
}

/// The density of the sum of two independent increments, by quadrature in logarithms, so that
/// it keeps its relative accuracy in any tail. Thread-safe.
class ConvolvedDensity {
 public:
  ConvolvedDensity(TabulatedIncrement first, TabulatedIncrement second)
      : first_(std::move(first)), second_(std::move(second)) {}

  [[nodiscard]] double log_density(double x) const {
    // In widths. The quadrature needs a total other than 0, so this stands for it.
    constexpr double nearest_to_zero = 1e-30;
    constexpr double tolerance = 1e-10;  // a hundredth of the 1e-8 that densities are held to
    const std::scoped_lock lock(mutex_);
    const double smallest = nearest_to_zero * std::min(first_.width, second_.width);
    const bool is_asymmetric =
        first_.log_density.is_asymmetric() || second_.log_density.is_asymmetric();
    const double total = std::copysign(std::max(std::abs(x), smallest), is_asymmetric ? x : 1);
    return split_of_sum(first_, second_, total, tolerance).log_mass();
  }

 private:
  mutable std::mutex mutex_;
  mutable TabulatedIncrement first_, second_;
};

}  // namespace saltus::detail
