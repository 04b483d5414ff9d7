#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <utility>

#include <saltus/model/process.hpp>

namespace saltus {

/// A cost Ψ(u) of a difference u: symmetric, and not decreasing in |u|.
///
/// It may also take `(u, span)`, where `span` is the time that the difference covers over that of
/// a typical one. An optional `derivatives(u, span)`, giving Ψ′ and Ψ″, makes it faster to polish.
template <class P>
concept Penalty =
    std::copy_constructible<P> && (std::is_invocable_r_v<double, const P&, double> ||
                                   std::is_invocable_r_v<double, const P&, double, double>);

/// u² / span: the Whittaker smoother, which for L = D is the best linear estimator (LMMSE).
struct Quadratic {
  [[nodiscard]] double operator()(double u, double span = 1) const { return u * u / span; }
};

/// |u|: total variation for L = D, and ℓ1 trend filtering for any other operator.
struct TotalVariation {
  [[nodiscard]] double operator()(double u) const { return std::abs(u); }
};

/// log(1 + u² / (epsilon·span)²), which is not convex.
class Logarithmic {
 public:
  explicit Logarithmic(double epsilon = 1)
      : epsilon_(detail::require_positive("epsilon", epsilon)) {}

  [[nodiscard]] double epsilon() const { return epsilon_; }

  [[nodiscard]] double operator()(double u, double span = 1) const {
    const double ratio = u / (epsilon_ * span);
    return std::log1p(ratio * ratio);
  }
  [[nodiscard]] std::array<double, 2> derivatives(double u, double span) const {
    const double width = epsilon_ * span;
    const double inverse = 1 / (width * width + u * u);
    return {2 * u * inverse, 2 * (width - u) * (width + u) * inverse * inverse};
  }

 private:
  double epsilon_;
};

/// A penalty on the generalised differences u = L_d (s − level). Only a zero start constrains
/// the beginning of the signal.
template <Penalty P, Operator O = Derivative<1>>
class Regulariser : public detail::Dynamics<O> {
 public:
  explicit Regulariser(P penalty, O whitening = {}, Start start = Start::free, double level = 0)
      : detail::Dynamics<O>(std::move(whitening), start, level), penalty_(std::move(penalty)) {}

  [[nodiscard]] const P& penalty() const { return penalty_; }

 private:
  P penalty_;
};

}  // namespace saltus
