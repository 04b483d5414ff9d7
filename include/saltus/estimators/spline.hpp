#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/kalman/kalman.hpp>
#include <saltus/model/observations.hpp>

namespace saltus {

/// A natural L*L spline: L*L s = 0 between the knots, and L s = 0 outside them. For L = D² it
/// is the natural cubic spline.
class Spline {
 public:
  /// \cond
  Spline(const detail::StateModel& model, std::vector<double> knots,
         std::pair<std::vector<double>, std::vector<double>> path)
      : system_(model.system),
        reference_(model.reference),
        knots_(std::move(knots)),
        states_(std::move(path.first)),
        costates_(std::move(path.second)) {}
  /// \endcond

  [[nodiscard]] const std::vector<double>& knots() const { return knots_; }

  /// The value at any time, or a derivative of any order (from the right, at a knot).
  [[nodiscard]] double operator()(double time, int derivative = 0) const {
    using detail::dynamic_size;
    detail::require_finite("time", time);
    if (derivative < 0) detail::refuse("the order of a derivative cannot be ", derivative);
    const int n = system_.order();
    const auto next =
        std::size_t(std::upper_bound(knots_.begin(), knots_.end(), time) - knots_.begin());
    const std::size_t base = std::max<std::size_t>(next, 1) - 1;
    const double elapsed = time - knots_[base];
    Vector state = detail::times<dynamic_size>(n, system_.transition(elapsed), row(states_, base));
    Vector costate{};  // its last entry is L s
    if (next > 0 && next < knots_.size()) {
      const auto onward = system_.transition(knots_[next] - time);
      for (int i = 0; i < n; ++i) {
        for (int j = 0; j < n; ++j) costate[j] += onward[i][j] * costates_[next * n + i];
      }
      const auto covariance = system_.covariance(elapsed);
      for (int j = 0; j < n; ++j) {
        const Vector column = detail::column_of(n, covariance, j);
        const double along = covariance.diagonal[j] * detail::dot(column.data(), costate.data(), n);
        for (int i = 0; i < n; ++i) state[i] += along * column[i];
      }
    }
    for (int k = 0; k < derivative; ++k) differentiate(state, costate);
    return state[0] + (derivative == 0 ? reference_ : 0);
  }

  template <Sequence V>
  [[nodiscard]] Eigen::VectorXd operator()(const V& times, int derivative = 0) const {
    Eigen::VectorXd values(times.size());
    for (Eigen::Index i = 0; const double time : Column(times))
      values[i++] = (*this)(time, derivative);
    return values;
  }

 private:
  using Vector = detail::StateSpace::Vector;

  [[nodiscard]] Vector row(const std::vector<double>& rows, std::size_t index) const {
    Vector values{};
    std::copy_n(&rows[index * system_.order()], system_.order(), values.begin());
    return values;
  }

  /// x′ = A x + b bᵀp and p′ = −Aᵀp.
  void differentiate(Vector& state, Vector& costate) const {
    const int n = system_.order();
    const Vector& coefficients = system_.coefficients();
    const double forcing = costate[n - 1];
    const double highest = forcing - detail::dot(coefficients.data(), state.data(), n);
    for (int k = 0; k < n; ++k) state[k] = k + 1 < n ? state[k + 1] : highest;
    for (int k = n - 1; k >= 0; --k)
      costate[k] = coefficients[k] * forcing - (k > 0 ? costate[k - 1] : 0);
  }

  detail::StateSpace system_;
  double reference_;
  std::vector<double> knots_, states_, costates_;
};

struct SplineOptions {
  Column weights{};  ///< One for each observation; 0 makes it missing.
  double level = 0;  ///< L acts on s − level.
};

/// Minimises Σ w (y − s(t))² + λ ∫ (L s)², in O(N). It is the posterior mean for Gaussian
/// innovations with λ = (noise sd / sigma)², so `fit` gives a λ.
template <Operator O, Data D>
Spline smoothing_spline(const O& whitening, const D& data, double lambda,
                        const SplineOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  const detail::Timeline all =
      detail::weighted_timeline(observations.times(), observations.values(), options.weights, {});
  const detail::Timeline line = all.observed_only();
  const detail::StateModel model(detail::StateSpace(whitening), Start::free, options.level, line);
  const double sd =
      std::max(std::sqrt(detail::require_within("lambda", lambda, 0, 1e150)), detail::no_noise);
  std::vector<double> knots(line.size());
  for (detail::Index i = 0; i < line.size(); ++i) knots[i] = line.time(i);
  return {model, std::move(knots),
          detail::with_size<O::order>(model.system.order(),
                                      [&]<int Size>(std::integral_constant<int, Size>) {
                                        return detail::Kalman<Size>(model, line, 1, sd).mean_path();
                                      })};
}

/// The curve through the data with the least ∫ (L s)². At a repeated time it takes their mean.
template <Operator O, Data D>
Spline interpolating_spline(const O& whitening, const D& data, const SplineOptions& options = {}) {
  return smoothing_spline(whitening, data, 0, options);
}

}  // namespace saltus
