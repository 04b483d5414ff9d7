#pragma once

#include <algorithm>
#include <cmath>

#include <saltus/detail/lattice/toeplitz.hpp>
#include <saltus/detail/lattice/windows.hpp>

namespace saltus::detail {

/// The offset of the first weight that carries run `from` to run `to`.
inline double first_offset(const Run& from, const Run& to, double shift) {
  return (to.first + shift) - (from.end() - 1);
}

/// The product in logarithms. It is tried in scaled numbers first; the outputs that come out
/// too small to trust are then summed one by one about their own largest term.
inline LogVector log_toeplitz_product(const LogVector& in, const LogVector& weights, Index m) {
  const Index n = in.size();
  const double in_scale = in.peak();
  const double weight_scale = weights.peak();
  Buffer<double> sums(m);
  toeplitz_product(in.scaled(in_scale).data(), n, weights.scaled(weight_scale).data(), sums.data(),
                   m);
  LogVector out = LogVector::of(sums.data(), m);
  out.scale(in_scale + weight_scale);

  // A term that scaling dropped is under `LogVector::least_scaled`, which is 1e-20 of this.
  constexpr double least_trusted = 1e-130;
  constexpr double log_precision = 36;  // exp(−36) = 2e-16, one ulp of the largest term
  const Buffer<double> reversed(in.log.rbegin(), in.log.rend());
  Buffer<double> terms(n);
  for (Index k = 0; k < m; ++k) {
    if (std::abs(sums[k]) > least_trusted) continue;
    for (Index j = 0; j < n; j += Pack<double>::size) {
      (Pack<double>::load(&reversed[j]) + Pack<double>::load(&weights.log[k + j])).store(&terms[j]);
    }
    const double peak = largest(terms.data(), n);
    double sum = 0;
    for (Index j = 0; j < n && peak > log_zero / 2; ++j) {
      if (terms[j] > peak - log_precision)
        sum += in.sign[n - 1 - j] * weights.sign[k + j] * std::exp(terms[j] - peak);
    }
    out.set(k, sum, peak);
  }
  return out;
}

/// Carries a message from one window to another, whose anchor lies `shift` points higher.
inline LogVector carry(const LogVector& message, Window from, Window to, double shift,
                       Transition& transition) {
  LogVector out = LogVector::constant(to.size(), log_zero);
  for (const Run& b : to.runs) {
    for (const Run& a : from.runs) {
      const LogVector part = log_toeplitz_product(
          message.segment(a.offset, a.count),
          transition.logs(first_offset(a, b, shift), a.count + b.count), b.count);
      if (a.offset == 0) {
        std::ranges::copy(part.log, out.log.begin() + b.offset);
        std::ranges::copy(part.sign, out.sign.begin() + b.offset);
      } else {
        for (Index k = 0; k < b.count; ++k) out.add(b.offset + k, part.sign[k], part.log[k]);
      }
    }
  }
  return out;
}

}  // namespace saltus::detail
