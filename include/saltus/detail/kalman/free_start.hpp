#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <saltus/detail/numerics/log_product.hpp>
#include <saltus/detail/sum/layout.hpp>

namespace saltus::detail {

/// What the data say of the free start β: the least squares of the filter's prediction errors,
/// which are affine in β, kept as Rᵀ·diag(d)·R by Gentleman's rotations.
class FreeStart {
 public:
  struct Posterior {
    std::vector<double> mean{}, variances{}, upper{};

    /// Of slopesᵀ·β. Overwrites the slopes.
    [[nodiscard]] double variance_of(double* slopes) const {
      const int q = int(mean.size());
      double sum = 0;
      for (int k = 0; k < q; ++k) {
        sum += square(slopes[k]) * variances[k];
        for (int j = k + 1; j < q; ++j) slopes[j] -= slopes[k] * upper[k * (q + 1) + j];
      }
      return sum;
    }
  };

  explicit FreeStart(const Layout& layout)
      : layout_(&layout),
        q_(int(layout.free_directions().size())),
        diagonal_(q_, ridge),
        norms_(q_),
        upper_(q_ * (q_ + 1)) {}

  /// The same evidence, on a copy of its layout.
  FreeStart(const Layout& layout, FreeStart other) : FreeStart(std::move(other)) {
    layout_ = &layout;
  }

  /// The error is Σ row[k]·β[k] + row[q].
  void add(const std::vector<double>& prediction_errors, double variance) {
    StateVector<double> row;
    std::ranges::copy(prediction_errors, row.begin());
    variances_.multiply(variance);
    ++count_;
    double weight = 1 / variance;
    for (int k = 0; k < q_; ++k) norms_[k] += weight * square(row[k]);
    for (int k = 0; k < q_; ++k) {
      if (row[k] == 0) continue;
      const double inverse = 1 / (diagonal_[k] + weight * square(row[k]));
      const double kept = diagonal_[k] * inverse;
      const double added = weight * row[k] * inverse;
      diagonal_[k] += weight * square(row[k]);
      weight *= kept;
      for (int j = k + 1; j <= q_; ++j) {
        double& entry = upper_[k * (q_ + 1) + j];
        const double old = entry;
        entry = kept * old + added * row[j];
        row[j] -= row[k] * old;
      }
    }
    squares_ += weight * square(row[q_]);
  }

  /// False if the data so far cannot tell the k-th direction from those before it.
  [[nodiscard]] bool is_determined(int k) const {
    // The data must outweigh the ridge, and leave 1e-10 of the column's norm once the earlier
    // columns are taken out: a margin over rounding, which leaves about 1e-16.
    constexpr double squared_rank_tolerance = 1e-20;
    return diagonal_[k] > 2 * ridge + squared_rank_tolerance * norms_[k];
  }

  [[nodiscard]] Posterior posterior() const {
    Posterior result{std::vector<double>(q_), std::vector<double>(q_), upper_};
    for (int k = q_ - 1; k >= 0; --k) {
      result.variances[k] = 1 / diagonal_[k];
      if (!is_determined(k)) continue;
      const double* row = &upper_[k * (q_ + 1)];
      result.mean[k] = -row[q_] - inner(q_ - k - 1, row + k + 1, result.mean.data() + k + 1);
    }
    return result;
  }

  /// In the user's units, for a start of density 1.
  [[nodiscard]] double log_likelihood() const {
    double sum = -0.5 * (squares_ + variances_.log()) -
                 count_ * (0.5 * log_two_pi + std::log(layout_->unit()));
    for (int k = 0; k < q_; ++k) {
      if (is_determined(k))
        sum += 0.5 * (log_two_pi - std::log(diagonal_[k])) +
               std::log(layout_->free_directions()[k].unit);
    }
    return sum;
  }

 private:
  /// The precision of a prior that no digit of a result notices, but that spares a division by 0.
  static constexpr double ridge = 1e-24;

  const Layout* layout_;
  int q_;
  std::vector<double> diagonal_, norms_, upper_;
  double squares_ = 0, count_ = 0;
  LogProduct variances_;
};

}  // namespace saltus::detail
