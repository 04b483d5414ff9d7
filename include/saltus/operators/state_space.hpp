#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <vector>

#include <saltus/detail/numerics/gauss_legendre.hpp>
#include <saltus/detail/numerics/small_matrix.hpp>
#include <saltus/operators/operator.hpp>

namespace saltus::detail {

/// L s = w as x′ = A x + b w, for the state x = (s, s′, …, s⁽ⁿ⁻¹⁾).
///
/// The exponential is taken in the cascade z₁ = s, z_{k+1} = (D − r_k) z_k, whose matrix is
/// bidiagonal. Its entries are divided differences of e^{rt}, which scaling and squaring gives
/// without ever subtracting two poles, so nothing is lost as they merge.
class StateSpace {
 public:
  using Complex = std::complex<double>;
  using Matrix = SmallMatrix<dynamic_size>;
  using Vector = SmallVector<dynamic_size>;

  explicit StateSpace(std::vector<Complex> poles) : poles_(std::move(poles)) { prepare(); }

  template <Operator O>
  explicit StateSpace(const O& whitening) {
    for (const Complex pole : whitening.poles()) poles_.push_back(pole);
    prepare();
  }

  [[nodiscard]] int order() const { return int(poles_.size()); }
  [[nodiscard]] const std::vector<Complex>& poles() const { return poles_; }
  /// L = Dⁿ + Σ coefficients[k] Dᵏ.
  [[nodiscard]] const Vector& coefficients() const { return coefficients_; }
  /// The largest |r|.
  [[nodiscard]] double fastest() const { return fastest_; }
  [[nodiscard]] bool is_derivative() const { return fastest_ == 0; }
  [[nodiscard]] bool is_first_derivative() const { return is_derivative() && order() == 1; }
  [[nodiscard]] bool annihilates_constants() const { return std::ranges::count(poles_, 0.0) > 0; }

  /// The slowest rate of decay; 0 if a pole is on the imaginary axis.
  [[nodiscard]] double slowest_decay() const {
    return -std::ranges::max(poles_, {}, [](Complex pole) { return pole.real(); }).real();
  }

  /// e^{At}.
  [[nodiscard]] Matrix transition(double t) const {
    const int n = order();
    Matrix result{};
    if (is_derivative()) {
      for (int i = 0; i < n; ++i) {
        result[i][i] = 1;
        for (int j = i + 1; j < n; ++j) result[i][j] = result[i][j - 1] * t / (j - i);
      }
      return result;
    }
    const Cascade exponential = cascade_exponential(t);
    for (int i = 0; i < n; ++i) {
      std::array<Complex, most_poles> row{};
      for (int k = 0; k <= i; ++k) {
        for (int m = k; m < n; ++m) row[m] += to_state_[i][k] * exponential[k][m];
      }
      for (int m = 0; m < n; ++m) {
        for (int j = 0; j <= m; ++j) result[i][j] += (row[m] * to_cascade_[m][j]).real();
      }
    }
    return result;
  }

  /// e^{At} b: the state a time t after a unit impulse. Its first entry is the Green function.
  [[nodiscard]] Vector response(double t) const {
    const Matrix matrix = transition(t);
    Vector column{};
    for (int i = 0; i < order(); ++i) column[i] = matrix[i][order() - 1];
    return column;
  }

  /// ∫₀^t response(τ) response(τ)ᵀ dτ, the covariance that unit white noise adds, in factors.
  /// A short step is integrated exactly, and doubled by Q(2t) = Q(t) + F Q(t) Fᵀ.
  [[nodiscard]] Factors<dynamic_size> covariance(double t) const {
    const int n = order();
    if (t == 0) return {};
    if (is_derivative() && has_unit_covariance_) {
      Factors<dynamic_size> scaled = unit_covariance_;
      double power = t;
      for (int i = n - 1; i >= 0; --i, power *= t * t) {
        scaled.diagonal[i] *= power;
        double ratio = 1;
        for (int k = i + 1; k < n; ++k) scaled.lower[k][i] *= ratio /= t;
      }
      return scaled;
    }
    const int doublings = halvings(t);
    t = std::ldexp(t, -doublings);
    Factors<dynamic_size> sum = short_covariance(t);
    for (int k = 0; k < doublings; ++k, t *= 2) {
      sum = propagated<dynamic_size>(n, transition(t), sum, sum);
    }
    return sum;
  }

  /// A time after which the start is forgotten to rounding; every pole must be stable.
  [[nodiscard]] double settling_time() const {
    constexpr double time_constants = 40;  // e^−40 = 4e-18
    constexpr int per_pole = 5;  // a margin for the factor tⁿ⁻¹/(n − 1)! of repeated poles
    return (time_constants + per_pole * order()) / slowest_decay();
  }

 private:
  using Cascade = std::array<std::array<Complex, most_poles>, most_poles>;

  /// Terms of a Taylor series from its leading one. For |r|t ≤ ½ the next is 2⁻¹⁶/16! = 7e-19.
  static constexpr int taylor_terms = 16;

  void prepare() {
    const int n = order();
    if (n < 1 || n > most_poles) refuse("the order must be 1 to ", most_poles, ", but is ", n);
    // With the slowest poles first, the modes that outlast the others suffer no cancellation.
    std::sort(poles_.begin(), poles_.end(),
              [](Complex a, Complex b) { return std::abs(a) < std::abs(b); });
    fastest_ = std::abs(poles_.back());
    to_state_[0][0] = to_cascade_[0][0] = 1;
    for (int i = 1; i < n; ++i) {
      for (int k = 0; k <= i; ++k) {
        to_state_[i][k] = to_state_[i - 1][k] * poles_[k] + (k > 0 ? to_state_[i - 1][k - 1] : 0.0);
        to_cascade_[i][k] =
            (k > 0 ? to_cascade_[i - 1][k - 1] : 0.0) - to_cascade_[i - 1][k] * poles_[i - 1];
      }
    }
    for (int k = 0; k < n; ++k) {
      coefficients_[k] =
          ((k > 0 ? to_cascade_[n - 1][k - 1] : 0.0) - to_cascade_[n - 1][k] * poles_[n - 1])
              .real();
    }
    if (is_derivative()) unit_covariance_ = short_covariance(1);
    has_unit_covariance_ = is_derivative();
  }

  /// How often t must be halved for |r|t ≤ ½.
  [[nodiscard]] int halvings(double t) const {
    return fastest_ * std::abs(t) > 0.5 ? std::ilogb(fastest_ * std::abs(t)) + 2 : 0;
  }

  [[nodiscard]] Cascade cascade_exponential(double t) const {
    const int n = order();
    const int squarings = halvings(t);
    t = std::ldexp(t, -squarings);
    Cascade sum{};
    for (int i = 0; i < n; ++i) {
      std::array<Complex, most_poles> term{};
      sum[i][i] = term[i] = 1;
      for (int k = 1; k < taylor_terms + n - i; ++k) {
        for (int j = n - 1; j >= i; --j) {
          term[j] = (term[j] * poles_[j] + (j > i ? term[j - 1] : 0.0)) * (t / k);
          sum[i][j] += term[j];
        }
      }
    }
    for (int s = 0; s < squarings; ++s) {
      t *= 2;
      const Cascade half = sum;
      for (int i = 0; i < n; ++i) {
        sum[i][i] = std::exp(poles_[i] * t);
        for (int j = i + 1; j < n; ++j) {
          sum[i][j] = 0;
          for (int k = i; k <= j; ++k) sum[i][j] += half[i][k] * half[k][j];
        }
      }
    }
    return sum;
  }

  /// For |r|t ≤ ½: Gauss–Legendre nodes on the Taylor series of the response.
  [[nodiscard]] Factors<dynamic_size> short_covariance(double t) const {
    const int n = order();
    constexpr int terms = taylor_terms + 2 + most_poles;
    // n + 6 nodes are exact to degree 2n + 11, which is 13 beyond the highest leading term.
    constexpr int extra_nodes = 6;
    std::array<double, terms + most_poles> derivatives{};  // of the Green function at 0
    derivatives[n - 1] = 1;
    for (int m = n; m < taylor_terms + 1 + 2 * n; ++m) {
      for (int k = 0; k < n; ++k) derivatives[m] -= coefficients_[k] * derivatives[m - n + k];
    }
    Factors<dynamic_size> sum{};
    for (const auto& [node, weight] : gauss_legendre(n + extra_nodes)) {
      Vector state{};
      for (int m = taylor_terms + n; m >= 0; --m) {
        const double factor = node * t / (m + 1);
        for (int i = 0; i < n; ++i) state[i] = state[i] * factor + derivatives[m + i];
      }
      add_outer_product<dynamic_size>(n, sum, weight * t, state);
    }
    return sum;
  }

  std::vector<Complex> poles_;
  double fastest_ = 0;
  Vector coefficients_{};
  Cascade to_state_{}, to_cascade_{};
  Factors<dynamic_size> unit_covariance_{};
  bool has_unit_covariance_ = false;
};

}  // namespace saltus::detail
