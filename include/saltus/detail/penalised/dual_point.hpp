#pragma once

#include <algorithm>
#include <vector>

#include <saltus/detail/penalised/problem.hpp>

namespace saltus::detail {

/// A point z of the ℓ1 penalty's dual, for `size` consecutive differences of a problem, with its
/// signal s = y − W⁻¹Dᵀz and differences u = D s. Difference k takes the nodes k … k + order.
template <int N>
class DualPoint {
 public:
  using Vector = std::vector<double>;

  DualPoint(const PenalisedProblem& problem, Index first, Index size)
      : z(long_vector<double>(size)),
        u(long_vector<double>(size)),
        s(long_vector<double>(size + problem.order())),
        problem_(problem),
        first_(first),
        variances_(long_vector<double>(std::ssize(s))) {
    for (Index i = 0; i < std::ssize(s); ++i) {
      if (node(i) < (problem.is_pinned() ? 1 : 0)) continue;  // held at 0
      s[i] = problem.value(node(i));
      variances_[i] = 1 / problem.weight(node(i));
    }
    update_differences();
  }

  Vector z, u, s;

  [[nodiscard]] Index size() const { return std::ssize(z); }
  [[nodiscard]] int n() const { return size_of<N>(problem_.order()); }
  [[nodiscard]] Index node(Index i) const { return first_ - n() + i; }
  [[nodiscard]] const double* taps(Index k) const { return problem_.stencil(first_ + k); }

  /// z += scale·change. s moves with it, and so keeps its accuracy however large z is.
  [[gnu::flatten]] void move(const Vector& change, double scale) {
    for (Index k = 0; k < size(); ++k) z[k] += scale * change[k];
    for (Index i = 0; i < std::ssize(s); ++i) {
      double sum = 0;
      for_each_difference(i, [&](Index k, double tap) { sum += change[k] * tap; });
      s[i] -= scale * sum * variances_[i];
    }
    update_differences();
  }

  /// Factors D W⁻¹ Dᵀ + diag(damping), and the least-squares problem that takes s to D s = 0.
  [[gnu::flatten]] void factor(const Vector& damping, BandedLeastSquares& squares) const {
    squares.reset(size(), n());
    for (Index i = 0; i < std::ssize(s); ++i) {
      problem_.report_at(i);
      const Index begin = std::max<Index>(i - n(), 0);
      Stencil row{};
      for_each_difference(i, [&](Index k, double tap) { row[k - begin] = tap; });
      if (variances_[i] > 0) squares.add<N>(begin, row, s[i] / variances_[i], variances_[i]);
      if (i >= n()) squares.add<N>(begin, {1}, 0, damping[begin]);
    }
  }

  /// The same matrix by Cholesky's method: quicker, but it squares the condition number.
  [[gnu::flatten]] void factor_by_cholesky(const Vector& damping,
                                           BandedLeastSquares& squares) const {
    squares.reset(size(), n());
    for (Index k = 0; k < size(); ++k) {
      Stencil row;
      repeat<stacked<N>(1, 1)>(0, n() + 1, [&](int apart) {
        const double* other = taps(std::min(k + apart, size() - 1));
        row[apart] = apart == 0 ? damping[k] : 0;
        repeat<stacked<N>(1, 1)>(apart, n() + 1, [&](int j) {
          row[apart] += taps(k)[j] * variances_[k + j] * other[j - apart];
        });
      });
      squares.add_normal<N>(k, row);
    }
  }

  /// Σ w (y − s)² over the nodes.
  [[nodiscard]] double misfit() const {
    double sum = 0;
    for (Index i = 0; i < std::ssize(s); ++i) {
      if (variances_[i] > 0)
        sum += square(problem_.value(node(i)) - s[i]) * problem_.weight(node(i));
    }
    return sum;
  }

 private:
  /// Calls visit(k, its tap) for the differences that take node i.
  template <std::invocable<Index, double> Visit>
  void for_each_difference(Index i, const Visit& visit) const {
    repeat<stacked<N>(1, 1)>(0, n() + 1, [&](int j) {
      if (std::size_t(i - j) < z.size()) visit(i - j, taps(i - j)[j]);
    });
  }

  void update_differences() {
    problem_.report();
    for (Index k = 0; k < size(); ++k) {
      double sum = 0;
      repeat<stacked<N>(1, 1)>(0, n() + 1, [&](int j) { sum += taps(k)[j] * s[k + j]; });
      u[k] = sum;
    }
  }

  const PenalisedProblem& problem_;
  Index first_;
  Vector variances_;  // W⁻¹
};

}  // namespace saltus::detail
