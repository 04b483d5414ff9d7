#pragma once

#include <algorithm>
#include <concepts>

#include <saltus/detail/lattice/toeplitz.hpp>

namespace saltus::detail {

/// The noise sd that a lattice uses: one too coarse for a sample sees it blurred.
inline double resolved_sd(const Chain& chain, const Lattice& lattice, Index i) {
  return std::max(chain.sd(i), lattice.spacing());
}

/// The factor that the values of `fill_log_likelihood` leave out.
inline double likelihood_factor(const Chain& chain, const Lattice& lattice, Index i) {
  return chain.is_pinned(i) ? 1 : 1 / (std::sqrt(2 * pi) * resolved_sd(chain, lattice, i));
}

/// log p(y_i | s) on sample i's window, relative to its peak.
template <std::floating_point Scalar>
void fill_log_likelihood(const Chain& chain, const Lattice& lattice, Index i, Scalar* out) {
  const Window window = lattice.window(i);
  if (chain.is_pinned(i)) {
    std::fill_n(out, window.size(),
                Scalar(std::max(log_zero, -0.1 * std::numeric_limits<Scalar>::max())));
    out[window.find(0)] = 0;
    return;
  }
  const double scale = 1 / (std::numbers::sqrt2 * resolved_sd(chain, lattice, i));
  const double step = lattice.spacing() * scale;
  using P = Pack<Scalar>;
  const P ramp = P::ramp(0) * Scalar(step);
  for (const Run& run : window.runs) {
    const double start = lattice.anchor(i) * scale + run.first * step;
    for (Index k = 0; k < run.count; k += P::size) {
      const P z = ramp + Scalar(start + double(k) * step);
      (P(0) - z * z).store(out + run.offset + k);
    }
  }
}

inline LogVector log_likelihood_on_window(const Chain& chain, const Lattice& lattice, Index i) {
  LogVector likelihood = LogVector::constant(lattice.window(i).size(), 0);
  fill_log_likelihood(chain, lattice, i, likelihood.log.data());
  return likelihood;
}

}  // namespace saltus::detail
