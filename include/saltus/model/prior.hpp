#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <span>
#include <vector>

#include <saltus/detail/prior/factorised_prior.hpp>
#include <saltus/laws/increment.hpp>
#include <saltus/model/column.hpp>
#include <saltus/model/process.hpp>

namespace saltus {

/// E exp(i⟨w, φ⟩) = exp ∫ f(φ(x)) dx, for a test function φ that vanishes outside [from, to].
template <Law L, std::invocable<double> TestFunction>
auto characteristic_form(const L& law, const TestFunction& phi, double from, double to) {
  using Number = decltype(detail::exponent_at(law, 0));
  detail::require_positive("the length of the support", to - from);
  const std::function<Number(double, double, Number, int)> integrate =
      [&](double a, double b, Number whole, int depth) {
        const auto rule = [&](double lower, double upper) {
          Number sum = 0;
          for (const auto& [place, share] : detail::gauss_legendre(8))
            sum += share * law.exponent(phi(std::lerp(lower, upper, place)));
          return sum * (upper - lower);
        };
        const double middle = (a + b) / 2;
        const Number left = rule(a, middle);
        const Number right = rule(middle, b);
        if (depth > 40 ||
            (depth > 5 && std::abs(left + right - whole) < 1e-13 * std::max(1.0, std::abs(whole))))
          return left + right;
        return integrate(a, middle, left, depth + 1) + integrate(middle, b, right, depth + 1);
      };
  return std::exp(integrate(from, to, 0, 0));
}

/// The paper's prior on evenly spaced samples, through their generalised differences; orders 1
/// to 3.
///
/// The joint densities are exact but for their grid. The factorisation is exact only at order 1:
/// beyond it the differences are (n − 1)-dependent, but not a Markov chain.
class DifferencePrior {
 public:
  /// Throws if the differences have an atom or an unbounded density.
  template <Law L, Operator O>
  DifferencePrior(const Process<L, O>& process, double step)
      : prior_(detail::exponent_of(process.law()), detail::tail_of(process.law()),
               detail::StateSpace(process.whitening()), detail::require_positive("step", step)),
        taps_(taps(process.whitening(), step)),
        level_(process.level()) {
    static_assert(!detail::AsymmetricLaw<L>, "the factorised prior needs a symmetric law");
  }

  /// The log density of 1 to n consecutive differences.
  [[nodiscard]] double log_joint(const Column& u) const {
    double sum = 0;
    for (std::size_t count = 1; count <= checked(u).size(); ++count)
      sum -= prior_.cost(checked(u).first(count));
    return sum;
  }

  /// The log density of the last of 1 to n consecutive differences, given the others.
  [[nodiscard]] double log_conditional(const Column& u) const { return -prior_.cost(checked(u)); }

  /// False where the tables end, and the two functions above extrapolate.
  [[nodiscard]] bool resolves(const Column& u) const {
    return detail::FactorisedPrior::norm(checked(u)) <= prior_.radius(checked(u).size());
  }

  /// The factorised log density of the samples after the first n, given those n.
  [[nodiscard]] double log_prior(const Column& samples) const {
    const std::size_t n = prior_.order();
    std::vector<double> u;
    double sum = 0;
    for (auto i = detail::Index(n); i < samples.size(); ++i) {
      u.push_back(0);
      for (detail::Index k = 0; k < taps_.size(); ++k)
        u.back() += taps_[k] * (detail::require_finite("a sample", samples[i - k]) - level_);
      sum -= prior_.cost(std::span(u).last(std::min(n, u.size())));
    }
    return sum;
  }

 private:
  [[nodiscard]] std::span<const double> checked(const Column& u) const {
    if (u.empty() || u.size() > prior_.order())
      detail::refuse("give 1 to ", prior_.order(), " differences, not ", u.size());
    for (const double value : u) detail::require_finite("a difference", value);
    return {u.begin(), u.end()};
  }

  detail::FactorisedPrior prior_;
  Eigen::VectorXd taps_;
  double level_;
};

}  // namespace saltus
