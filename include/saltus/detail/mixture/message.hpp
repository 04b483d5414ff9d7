#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <saltus/detail/mixture/correction.hpp>
#include <saltus/detail/sum/effort.hpp>
#include <saltus/detail/sum/moments.hpp>

/// Algebra on backward messages (r, N), which are packed like a mean and a covariance (m, P).
namespace saltus::detail {

/// A form's mean under m + P r, and its variance under P − P N P.
template <int N>
std::pair<Lanes, Lanes> smoothed(int n, const Lanes* moments, const Lanes* message,
                                 const Form& form) {
  n = size_of<N>(n);
  SmallVector<N, Lanes> column;
  multiply<N>(n, moments + n, form.data(), column.data());
  return {inner(n, moments, form.data()) + inner(n, column.data(), message),
          inner(n, column.data(), form.data()) - quadratic<N>(n, message + n, column.data())};
}

/// The most, in nats, by which later data are believed to favour one Gaussian over a merger that
/// they move by `squared_shift` variances. A future that is itself a mixture can have a slope and
/// no curvature, and as a Gaussian factor it would then favour wide Gaussians without bound.
inline Lanes log_gain_bound(const Lanes& squared_shift) {
  constexpr double allowance = 2.5;  // with no shift: odds of 12 to 1; a choice
  return allowance + squared_shift;
}

/// e^x, within the range that weights keep to.
inline Lanes bounded_exp(const Lanes& x) {
  return exp_of(smaller(larger(x, least_exponent), -least_exponent));
}

/// The message for a Gaussian `to`, of the factor whose message for `from` is given; and the ratio
/// of the factor's means under the two. With δ and Δ the changes in m and P, g = r − Nδ and
/// M = I + NΔ, they are (M⁻¹g, M⁻¹N) and exp ½ (δᵀ(r + g) + gᵀΔ M⁻¹g) / √det M.
/// Where that is not believable, `to` is left as the filter had it. `prior` is its share of `from`.
template <int N>
Lanes move_message(int n, const Lanes* message, const Lanes* from, const Lanes* to,
                   const Lanes& prior, Lanes* __restrict moved) {
  n = size_of<N>(n);
  const auto each = [n](const auto& body) { repeat<N>(0, n, body); };
  const auto place = [n](int i, int j) { return n + triangle(std::max(i, j)) + std::min(i, j); };
  SmallVector<N, Lanes> offset;
  SmallVector<N, Lanes> gradient;
  SmallVector<N, Lanes> solution;
  SmallMatrix<N, Lanes> change;
  SmallMatrix<N, Lanes> matrix;
  SmallMatrix<N, Lanes> curvature;
  each([&](int i) { offset[i] = to[i] - from[i]; });
  for_triangle<N>(n, [&](int i, int j, int own) {
    change[i][j] = change[j][i] = to[n + own] - from[n + own];
    curvature[i][j] = curvature[j][i] = message[n + own];
  });
  Lanes exponent = 0.0;
  each([&](int i) {
    solution[i] = gradient[i] = message[i] - inner(n, curvature[i].data(), offset.data());
    exponent += offset[i] * (message[i] + gradient[i]);
    each([&](int j) {
      matrix[i][j] = double(i == j) + inner(n, curvature[i].data(), change[j].data());
    });
  });
  // Gauss and Jordan's elimination. Lanes cannot pivot, but M is near I unless it is unbelievable.
  Lanes determinant = 1.0;
  each([&](int k) {
    determinant = determinant * matrix[k][k];
    const Lanes inverse = 1.0 / matrix[k][k];
    repeat<N>(k + 1, n, [&](int j) { matrix[k][j] = matrix[k][j] * inverse; });
    each([&](int j) { curvature[k][j] = curvature[k][j] * inverse; });
    solution[k] = solution[k] * inverse;
    each([&](int i) {
      if (i == k) return;
      const Lanes factor = matrix[i][k];
      repeat<N>(k + 1, n, [&](int j) { matrix[i][j] = matrix[i][j] - factor * matrix[k][j]; });
      // The result is symmetric, so a row that has been a pivot needs only its lower part.
      repeat<N>(0, i < k ? i + 1 : n,
                [&](int j) { curvature[i][j] = curvature[i][j] - factor * curvature[k][j]; });
      solution[i] = solution[i] - factor * solution[k];
    });
  });
  // Σ (1 − smoothed variance / filtered variance) over the axes, before and after.
  Lanes shrinkage = 0.0;
  Lanes moved_shrinkage = 0.0;
  each([&](int i) { exponent += solution[i] * inner(n, change[i].data(), gradient.data()); });
  for_triangle<N>(n, [&](int i, int j, int /*own*/) {
    const double count = i == j ? 1 : 2;
    shrinkage += message[place(i, j)] * from[place(i, j)] * count;
    moved_shrinkage += curvature[i][j] * to[place(i, j)] * count;
  });
  const Lanes ratio = bounded_exp(exponent * 0.5) * inverse_root_of(determinant);
  // What is most of its merger is believed whatever it gains.
  const Lanes most_ratio = if_less(
      prior, 0.5, bounded_exp(log_gain_bound(quadratic<N>(n, from + n, message))), infinity);
  // Above n, a smoothed variance would be negative; the slack is a margin. Far below 0 the message
  // widens the Gaussian, and it may add one filtered variance to what it did before; a choice.
  constexpr double shrinkage_slack = 0.01;
  constexpr double most_widening = 1;
  Lanes belief = if_less(0.0, determinant, 1.0, 0.0);
  belief = if_less(ratio, most_ratio, belief, 0.0);
  belief = if_less(smaller(shrinkage, 0.0) - most_widening, moved_shrinkage, belief, 0.0);
  belief = if_less(moved_shrinkage, n + shrinkage_slack, belief, 0.0);
  each([&](int i) { moved[i] = if_less(0.0, belief, solution[i], 0.0); });
  for_triangle<N>(n, [&](int i, int j, int own) {
    moved[n + own] = if_less(0.0, belief, curvature[i][j], 0.0);
  });
  return if_less(0.0, belief, ratio, 1.0);
}

/// What a measurement does to a message, under a scale mixture of noises: with u = N·P·h,
/// r += −f·u + b·h, and N += uu·u uᵀ + uh·(u hᵀ + h uᵀ) + hh·h hᵀ.
template <Lanewise T>
struct MeasurementAdjoint {
  T f = 0.0, b, uu = 0.0, uh, hh;

  /// For a measurement that stays the Gaussian factor that the filter made of it. `slope` and
  /// `curvature` are the message's along P·h.
  MeasurementAdjoint(const T& shift, const T& shrinkage, const T& slope, const T& curvature)
      : b(shift - shrinkage * slope),
        uh(0.0 - shrinkage),
        hh(shrinkage * (1.0 + curvature * shrinkage)) {}

  template <int N>
  void apply(int n, const Form& h, const T* u, T* message) const {
    n = size_of<N>(n);
    repeat<N>(0, n, [&](int i) { message[i] += b * h[i] - f * u[i]; });
    add_to_curvature<N>(n, h, u, message + n);
  }

  template <int N>
  void add_to_curvature(int n, const Form& h, const T* u, T* curvature) const {
    repeat<N>(0, size_of<N>(n), [&](int i) {
      const T of_u = uu * u[i] + uh * h[i];
      const T of_h = uh * u[i] + hh * h[i];
      repeat<N>(0, i + 1, [&](int j) {
        T& entry = curvature[triangle(i) + j];
        entry = entry + of_u * u[j] + of_h * h[j];
      });
    });
  }
};

/// Lets the later data say which scale the noise had, in the lanes where they can be believed.
/// A scale differs from the merger by offset·Ph in the mean and widening·Ph hᵀP in the covariance,
/// so each has the message r − f·u + b·h. `shares` get the scales' posterior.
template <std::same_as<Lanes> T>
[[gnu::flatten, gnu::noinline]] void reweigh_noise(int scales, const T* probabilities,
                                                   const Residual* residuals,
                                                   const T& predicted_variance, const T& slope,
                                                   const T& curvature,
                                                   MeasurementAdjoint<T>& adjoint, T* shares) {
  // A scale with less of the filter's weight is left out, and so cannot veto the rest.
  constexpr double least_share = 1e-12;
  // Nats that a scale may gain beyond the bound for a merger's inputs. Both are choices.
  constexpr double extra_gain = 3;
  T peak = -infinity;
  for (int j = 0; j < scales; ++j) peak = larger(peak, residuals[j].exponent);
  const Correction merged = correction_for(scales, probabilities, residuals, peak, shares);
  const T most_gain =
      log_gain_bound(slope * slope * (1.0 / predicted_variance - merged.shrinkage)) + extra_gain;
  struct Own {
    T share, f, b, widening, softening;
  };
  std::array<Own, most_noise_scales> all;
  T belief = if_less(0.0, curvature, 1.0, 0.0);
  T total = 0.0;
  T f = 0.0;
  T b = 0.0;
  const T inverse_likelihood = 1.0 / merged.likelihood;
  for (int j = 0; j < scales; ++j) {
    shares[j] = shares[j] * inverse_likelihood;
    const T offset = if_less(shares[j], least_share, 0.0, residuals[j].shift - merged.shift);
    const T widening =
        if_less(shares[j], least_share, 0.0, merged.shrinkage - residuals[j].shrinkage);
    const T softening = 1.0 / (1.0 + widening * curvature);
    const T gradient = slope - curvature * offset;
    const T pull = gradient * softening;
    const T gain = 0.5 * (offset * (slope + gradient) + widening * gradient * pull);
    belief = if_less(0.0, softening, if_less(gain, most_gain, belief, 0.0), 0.0);
    all[j] = {if_less(shares[j], least_share, 0.0,
                      shares[j] * softening * inverse_root_of(softening) * bounded_exp(gain)),
              offset + widening * pull, residuals[j].shift - pull * residuals[j].shrinkage,
              widening, softening};
    total += all[j].share, f += all[j].share * all[j].f, b += all[j].share * all[j].b;
  }
  const T inverse = 1.0 / total;
  f = f * inverse, b = b * inverse;
  T uu = 0.0;
  T uh = 0.0;
  T hh = 0.0;
  const auto accept = [&](T& kept, const T& value) { kept = if_less(0.0, belief, value, kept); };
  for (int j = 0; j < scales; ++j) {
    const Own& own = all[j];
    const T share = own.share * inverse;
    const T softened = residuals[j].shrinkage * own.softening;
    uu += share * (own.widening * own.softening + (own.f - f) * (own.f - f));
    uh += share * ((own.f - f) * (own.b - b) - softened);
    hh +=
        share * (residuals[j].shrinkage * (1.0 + curvature * softened) - (own.b - b) * (own.b - b));
    accept(shares[j], share);
  }
  accept(adjoint.f, f), accept(adjoint.b, b), accept(adjoint.uu, 0.0 - uu);
  accept(adjoint.uh, uh), accept(adjoint.hh, hh);
}

}  // namespace saltus::detail
