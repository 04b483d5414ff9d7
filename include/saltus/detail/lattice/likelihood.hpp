#pragma once

#include <algorithm>
#include <concepts>

#include <saltus/detail/lattice/toeplitz.hpp>
#include <saltus/detail/numerics/log_product.hpp>

namespace saltus::detail {

/// The noise sd that a lattice uses: one too coarse for a sample sees it blurred.
inline double resolved_sd(const Chain& chain, const Lattice& lattice, Index i) {
  return std::max(chain.sd(i), lattice.spacing());
}

/// The log-likelihood of a sample that is not simply Gaussian.
inline void fill_general_log_likelihood(const Chain& chain, const Lattice& lattice, Index i,
                                        double* out) {
  const Window window = lattice.window(i);
  thread_local Buffer<double> scratch;
  double* places = make_room(scratch, window.size());
  const auto locate = [&](double origin, double unit) {
    for (const Run& run : window.runs) {
      const double start = (lattice.anchor(i) + run.first * lattice.spacing() - origin) / unit;
      for (Index k = 0; k < run.count; k += Pack<double>::size) {
        (Pack<double>::ramp(double(k)) * (lattice.spacing() / unit) + start)
            .store(places + run.offset + k);
      }
    }
  };
  if (const SavedMessage* prior = chain.prior_at(i)) {
    locate(prior->first, prior->spacing);
    for (Index k = 0; k < window.size(); ++k) {
      const double nearest = std::round(places[k]);
      const bool inside = nearest >= 0 && nearest < double(prior->values.size());
      const double density = inside ? LocalIntegral(prior->values.data(), std::ssize(prior->values),
                                                    Index(nearest))(places[k] - nearest)
                                          .second
                                    : 0;
      out[k] = std::log(std::max(density, 1e-300));
    }
    return;
  }
  std::fill_n(out, window.size(), 0.0);
  chain.for_each_measurement(i, [&](double value, double sd) {
    sd = std::max(sd, lattice.spacing());
    locate(value - chain.value(i), sd);
    chain.noise_shape()(places, window.size());
    const double log_sd = std::log(sd);
    for (Index k = 0; k < window.size(); ++k) out[k] += places[k] - log_sd;
  });
}

/// Writes log p(y_i | s) on sample i's window, less a constant that leaves no value positive.
/// The constant goes into `product`.
template <std::floating_point Scalar>
void fill_log_likelihood(const Chain& chain, const Lattice& lattice, Index i, Scalar* out,
                         LogProduct& product) {
  const Window window = lattice.window(i);
  if (chain.is_pinned(i)) {
    std::fill_n(out, window.size(),
                Scalar(std::max(log_zero, -0.1 * std::numeric_limits<Scalar>::max())));
    out[window.find(0)] = 0;
    return;
  }
  if (chain.has_outliers() || chain.prior_at(i) != nullptr) {
    thread_local Buffer<double> logs;
    fill_general_log_likelihood(chain, lattice, i, make_room(logs, window.size()));
    const double peak = largest(logs.data(), window.size());
    for (Index k = 0; k < window.size(); ++k) out[k] = Scalar(std::max(logs[k] - peak, -1e30));
    product.add_log(peak);
    return;
  }
  const double scale = 1 / (std::numbers::sqrt2 * resolved_sd(chain, lattice, i));
  product.multiply(scale * std::numbers::inv_sqrtpi);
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
  LogProduct constant;
  fill_log_likelihood(chain, lattice, i, likelihood.log.data(), constant);
  likelihood.scale(constant.log());
  return likelihood;
}

}  // namespace saltus::detail
