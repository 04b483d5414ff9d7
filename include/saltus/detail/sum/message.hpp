#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

#include <saltus/detail/sum/hypothesis_filter.hpp>

/// Algebra on backward messages (r, N), which are packed like a mean and a covariance (m, P).
namespace saltus::detail {

/// A form's mean under m + P r, and its variance under P − P N P.
template <std::same_as<double> T>
std::pair<T, T> smoothed(int n, const T* moments, const T* message, const Form& form) {
  StateVector<double> column;
  multiply(n, moments + n, form, column.data());
  return {evaluate(form, moments) + inner(n, column.data(), message),
          evaluate(form, column.data()) - quadratic(n, message + n, column.data())};
}

/// The most, in nats, by which later data are believed to favour one Gaussian over a merger that
/// they move by `squared_shift` variances. A future that is itself a mixture can have a slope and
/// no curvature, and as a Gaussian factor it would then favour wide Gaussians without bound.
inline double log_gain_bound(double squared_shift) {
  constexpr double allowance = 2.5;  // with no shift: odds of 12 to 1; a choice
  return allowance + squared_shift;
}

/// Solves the n equations that fill the first n columns, for the other columns, by elimination with
/// partial pivoting. Returns the determinant.
template <int N>
double solve_in_place(int n,
                      std::array<std::array<double, 2 * capacity<N> + 2>, capacity<N>>& rows) {
  n = size_of<N>(n);
  const int width = 2 * n + 2;
  double determinant = 1;
  for (int k = 0; k < n; ++k) {
    int pivot = k;
    for (int i = k + 1; i < n; ++i)
      pivot = std::abs(rows[i][k]) > std::abs(rows[pivot][k]) ? i : pivot;
    if (pivot != k)
      std::swap_ranges(rows[k].begin(), rows[k].begin() + width, rows[pivot].begin()),
          determinant = -determinant;
    determinant *= rows[k][k];
    const double inverse = 1 / rows[k][k];
    const int first = N > 0 ? 0 : k;  // whole rows of a fixed size fill the vector registers
    for (int j = first; j < width; ++j) rows[k][j] *= inverse;
    for (int i = 0; i < n; ++i) {
      if (i == k) continue;
      const double factor = rows[i][k];
      for (int j = first; j < width; ++j) rows[i][j] -= factor * rows[k][j];
    }
  }
  return determinant;
}

template <int N>
double move_message_of_size(int n, const double* message, const double* from, const double* to,
                            double most_gain, double* moved) {
  n = size_of<N>(n);
  SmallMatrix<N> change;
  SmallVector<N> offset;
  std::array<std::array<double, 2 * capacity<N> + 2>, capacity<N>> rows;
  for (int i = 0, place = n; i < n; ++i) {
    offset[i] = to[i] - from[i];
    for (int j = 0; j <= i; ++j, ++place) {
      change[i][j] = change[j][i] = to[place] - from[place];
      rows[i][n + j] = rows[j][n + i] = message[place];
    }
  }
  SmallVector<N> gradient;
  double log_ratio = 0;
  for (int i = 0; i < n; ++i) {
    SmallVector<N> product;
    for (int j = 0; j < n; ++j) product[j] = double(i == j);
    for (int k = 0; k < n; ++k) {
      for (int j = 0; j < n; ++j) product[j] += rows[i][n + k] * change[k][j];
    }
    std::copy_n(product.begin(), n, rows[i].begin());
    rows[i][2 * n] = gradient[i] = message[i] - inner(n, &rows[i][n], offset.data());
    rows[i][2 * n + 1] = 0;
    log_ratio += 0.5 * offset[i] * (message[i] + gradient[i]);
  }
  const double determinant = solve_in_place<N>(n, rows);
  // Σ (1 − smoothed variance / filtered variance) over the axes, before and after.
  double shrinkage = 0;
  double moved_shrinkage = 0;
  for (int i = 0, place = n; i < n; ++i) {
    moved[i] = rows[i][2 * n];
    log_ratio += 0.5 * moved[i] * inner(n, change[i].data(), gradient.data());
    for (int j = 0; j <= i; ++j, ++place) {
      moved[place] = 0.5 * (rows[i][n + j] + rows[j][n + i]);
      shrinkage += (i == j ? 1 : 2) * message[place] * from[place];
      moved_shrinkage += (i == j ? 1 : 2) * moved[place] * to[place];
    }
  }
  log_ratio -= 0.5 * std::log(determinant);
  // Above n, a smoothed variance would be negative; the slack is a margin. Far below 0 the message
  // widens the Gaussian, and it may add one filtered variance to what it did before; a choice.
  constexpr double shrinkage_slack = 0.01;
  constexpr double most_widening = 1;
  if (log_ratio < most_gain && moved_shrinkage > std::min(shrinkage, 0.0) - most_widening &&
      moved_shrinkage < n + shrinkage_slack)
    return log_ratio;
  std::fill_n(moved, n + triangle(n), 0);
  return 0;
}

/// The message for a Gaussian `to`, of the factor whose message for `from` is given; and the log of
/// the ratio of the factor's means under the two. With δ and Δ the changes in m and P, g = r − Nδ
/// and M = I + NΔ, they are (M⁻¹g, M⁻¹N) and ½ (δᵀ(r + g) + gᵀΔ M⁻¹g − log det M).
/// Where that is not believable, `to` is left as the filter had it.
template <std::same_as<double> T>
T move_message(int n, const T* message, const T* from, const T* to, double most_gain, T* moved) {
  return with_states(n, [&]<int N>(std::integral_constant<int, N>) {
    return move_message_of_size<N>(n, message, from, to, most_gain, moved);
  });
}

/// What a measurement does to a message, under a scale mixture of noises: with u = N·P·h,
/// r += −f·u + b·h, and N += uu·u uᵀ + uh·(u hᵀ + h uᵀ) + hh·h hᵀ.
struct MeasurementAdjoint {
  double f = 0, b = 0, uu = 0, uh = 0, hh = 0;

  /// `slope` and `curvature` are the message's along P·h. `shares` get the scales' posterior.
  MeasurementAdjoint(std::span<const Scale<double>> noise, double level, double predicted_variance,
                     double prediction_error, double slope, double curvature, double* shares) {
    if (noise.size() == 1) {
      const double precision = 1 / (predicted_variance + noise[0].variance * square(level));
      keep_site((prediction_error - noise[0].mean * level) * precision, precision, slope,
                curvature);
      return;
    }
    std::array<double, most_noise_scales> precisions;
    std::array<double, most_noise_scales> errors;
    double peak = -infinity;
    for (std::size_t j = 0; j < noise.size(); ++j) {
      precisions[j] = 1 / (predicted_variance + noise[j].variance * square(level));
      errors[j] = prediction_error - noise[j].mean * level;
      peak = std::max(peak, shares[j] = -0.5 * square(errors[j]) * precisions[j]);
    }
    double likelihood = 0;
    for (std::size_t j = 0; j < noise.size(); ++j)
      likelihood += shares[j] = noise[j].probability * std::sqrt(precisions[j]) *
                                std::exp(std::max(shares[j] - peak, least_exponent));
    double shift = 0;
    double shrinkage = 0;
    for (std::size_t j = 0; j < noise.size(); ++j) {
      shift += (shares[j] /= likelihood) * errors[j] * precisions[j];
      shrinkage += shares[j] * precisions[j] * (1 - square(errors[j]) * precisions[j]);
    }
    shrinkage += square(shift);
    const double variance = predicted_variance * (1 - shrinkage * predicted_variance);
    if (!reweigh(std::span(precisions).first(noise.size()), errors.data(), shift, shrinkage, slope,
                 curvature, log_gain_bound(square(slope) * variance / square(predicted_variance)),
                 shares))
      keep_site(shift, shrinkage, slope, curvature);
  }

  /// For a measurement that stays the Gaussian factor that the filter made of it.
  MeasurementAdjoint(double shift, double shrinkage, double slope, double curvature) {
    keep_site(shift, shrinkage, slope, curvature);
  }

  void apply(int n, const Form& h, const double* u, double* message) const {
    for (int i = 0; i < n; ++i) message[i] -= f * u[i];
    if (uu != 0) add_outer(n, message + n, uu, u);
    for (const auto& [i, weight] : h) message[i] += b * weight;
    add_to_curvature(n, h, u, message + n);
  }

  void add_to_curvature(int n, const Form& h, const double* u, double* curvature) const {
    for (const auto& [i, weight] : h) {
      const std::uint16_t* row = packed_row(i);
      for (int j = 0; j < n; ++j) curvature[row[j]] += uh * weight * u[j];
      curvature[row[i]] += uh * weight * u[i];
      for (const auto& [j, other] : h) curvature[row[j]] += j <= i ? hh * weight * other : 0;
    }
  }

 private:
  void keep_site(double shift, double shrinkage, double slope, double curvature) {
    b = shift - shrinkage * slope, uh = -shrinkage, hh = shrinkage * (1 + curvature * shrinkage);
  }

  /// Lets the later data say which scale the noise had; false if they cannot be believed. A scale
  /// differs from the merger by offset·Ph in the mean and widening·Ph hᵀP in the covariance.
  bool reweigh(std::span<const double> precisions, const double* errors, double shift,
               double shrinkage, double slope, double curvature, double most_gain, double* shares) {
    // A scale with less of the filter's weight is left out, and so cannot veto the rest.
    constexpr double least_share = 1e-12;
    // Nats that a scale may gain beyond the bound for a merger's inputs. Both are choices.
    constexpr double extra_gain = 3;
    if (!(curvature > 0)) return false;
    struct Own {
      double share, f, b, widening, softening;
    };
    std::array<Own, most_noise_scales> all;
    double total = 0;
    for (std::size_t j = 0; j < precisions.size(); ++j) {
      const double offset = errors[j] * precisions[j] - shift;
      const double widening = shrinkage - precisions[j];
      const double softening = 1 / (1 + widening * curvature);
      const double gradient = slope - curvature * offset;
      const double gain =
          0.5 * (offset * (slope + gradient) + widening * square(gradient) * softening);
      if (shares[j] < least_share) {
        all[j] = {};
        continue;
      }
      if (!(softening > 0 && gain < most_gain + extra_gain)) return false;
      all[j] = {shares[j] * std::sqrt(softening) * std::exp(gain),
                offset + widening * gradient * softening,
                (errors[j] - gradient * softening) * precisions[j], widening, softening};
      total += all[j].share;
    }
    if (!std::isnormal(total)) return false;
    for (std::size_t j = 0; j < precisions.size(); ++j) {
      shares[j] = all[j].share / total;
      f += shares[j] * all[j].f, b += shares[j] * all[j].b;
    }
    for (std::size_t j = 0; j < precisions.size(); ++j) {
      const Own& own = all[j];
      uu -= shares[j] * (own.widening * own.softening + square(own.f - f));
      uh -= shares[j] * (precisions[j] * own.softening - (own.f - f) * (own.b - b));
      hh += shares[j] *
            (precisions[j] * (1 + curvature * own.softening * precisions[j]) - square(own.b - b));
    }
    return true;
  }
};

}  // namespace saltus::detail
