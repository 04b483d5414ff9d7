#pragma once

#include <algorithm>
#include <concepts>

#include <saltus/detail/lattice/carry.hpp>
#include <saltus/detail/numerics/log_product.hpp>

namespace saltus::detail {

/// The noise sd that a lattice uses: one too coarse for a sample sees it blurred.
inline double resolved_sd(const Chain& chain, const Lattice& lattice, Index i) {
  return std::max(chain.sd(i), lattice.spacing());
}

/// Writes (s − origin) / unit for the points s of sample i's window, relative to its value.
inline void fill_window_positions(const Lattice& lattice, Index i, double origin, double unit,
                                  double* out) {
  for (const Run& run : lattice.window(i).runs) {
    const double start = (lattice.anchor(i) + run.first * lattice.spacing() - origin) / unit;
    for (Index k = 0; k < run.count; k += Pack<double>::size) {
      (Pack<double>::ramp(double(k)) * (lattice.spacing() / unit) + start)
          .store(out + run.offset + k);
    }
  }
}

/// The interpolant of a saved message's values, at a place in its own lattice steps.
inline double saved_density(const SavedMessage& saved, double place) {
  const double nearest = std::round(place);
  const Index count = std::ssize(saved.values);
  if (!(nearest >= 0 && nearest < double(count))) return LogVector::least_magnitude;
  return std::max(LocalIntegral(saved.values.data(), count, Index(nearest))(place - nearest).second,
                  LogVector::least_magnitude);
}

/// A saved message's atom, as a density over the one point of a lattice that holds it.
inline double saved_atom(const SavedMessage& saved, const Lattice& lattice) {
  return saved.atom * saved.spacing / lattice.spacing();
}

/// The atom's share of the first sample's likelihood at the zero start.
inline double first_atom_share(const Chain& chain, const Lattice& lattice) {
  const SavedMessage* prior = chain.prior_at(0);
  if (prior == nullptr) return 1;
  const double atom = saved_atom(*prior, lattice);
  return atom / (atom + saved_density(*prior, -prior->first / prior->spacing));
}

/// The log-likelihood of a sample that is not simply Gaussian.
inline void fill_general_log_likelihood(const Chain& chain, const Lattice& lattice, Index i,
                                        double* out) {
  const Window window = lattice.window(i);
  thread_local Buffer<double> scratch;
  double* places = make_room(scratch, window.size());
  if (const SavedMessage* prior = chain.prior_at(i)) {
    fill_window_positions(lattice, i, prior->first, prior->spacing, places);
    const Index origin = window.find(0);
    for (Index k = 0; k < window.size(); ++k) {
      out[k] = std::log(saved_density(*prior, places[k]) +
                        (k == origin ? saved_atom(*prior, lattice) : 0));
    }
    return;
  }
  std::fill_n(out, window.size(), 0.0);
  chain.for_each_measurement(i, [&](double value, double sd) {
    sd = std::max(sd, lattice.spacing());
    fill_window_positions(lattice, i, value - chain.value(i), sd, places);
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
    // log 0, or as much of it as a Scalar holds with room to spare.
    constexpr double log_impossible = std::max(log_zero, -0.1 * std::numeric_limits<Scalar>::max());
    std::fill_n(out, window.size(), Scalar(log_impossible));
    out[window.find(0)] = 0;
    return;
  }
  if (!chain.is_gaussian(i)) {
    thread_local Buffer<double> logs;
    fill_general_log_likelihood(chain, lattice, i, make_room(logs, window.size()));
    const double peak = largest(logs.data(), window.size());
    constexpr double least_log = -1e30;  // within the range of a float, 3e38
    for (Index k = 0; k < window.size(); ++k) out[k] = Scalar(std::max(logs[k] - peak, least_log));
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

/// The exponential of `fill_log_likelihood`, kept above the floor.
template <std::floating_point Scalar>
class ScaledLikelihood {
 public:
  void fill(const Chain& chain, const Lattice& lattice, Index i, Scalar* out, LogProduct& product) {
    const Window window = lattice.window(i);
    if (window.runs.size() == 1 && chain.is_gaussian(i)) {
      const double sd = resolved_sd(chain, lattice, i);
      if (sd != sd_ || lattice.spacing() != spacing_) prepare(sd, lattice.spacing());
      const Run& run = window.runs[0];
      fill_gaussian((lattice.anchor(i) + run.first * spacing_) * scale_, run.count, out);
      product.multiply(scale_ * std::numbers::inv_sqrtpi);
      return;
    }
    fill_log_likelihood(chain, lattice, i, out, product);
    for (Index k = 0; k < window.size(); k += P::size)
      exp(max(P::load(out + k), Range<Scalar>::log_floor)).store(out + k);
  }

 private:
  using P = Pack<Scalar>;

  /// Of z, from one pack to the next. In single precision the recurrence has |z| < 7.5, so its
  /// first ratio exp(2z·stride − stride²) lies within exp(±54), which a float holds.
  static constexpr double longest_stride = 3;

  void prepare(double sd, double spacing) {
    sd_ = sd;
    spacing_ = spacing;
    scale_ = 1 / (std::numbers::sqrt2 * sd);
    second_ratio_ =
        Scalar(std::exp(-2 * square(std::min(P::size * spacing * scale_, longest_stride))));
  }

  /// exp(−z²) from z = `start` on. The ratios between its packs are geometric, so two exponentials
  /// give a long window. They work outwards from the middle, which keeps rounding in the tails.
  [[gnu::flatten]] void fill_gaussian(double start, Index count, Scalar* out) const {
    const double step = spacing_ * scale_;
    const double stride = P::size * step;
    const double furthest = std::max(-start, start + double(count) * step);
    if (count <= 2 * P::size || stride > longest_stride ||
        square(furthest) > -Range<Scalar>::log_floor) {
      for (Index k = 0; k < count; k += P::size) {
        const P z = multiply_add(P::ramp(0), Scalar(step), Scalar(start + double(k) * step));
        exp(max(P(0) - z * z, Range<Scalar>::log_floor)).store(out + k);
      }
      return;
    }
    const Index middle = count / P::size / 2 * P::size;
    const P z = P::ramp(0) * Scalar(step) + Scalar(start + double(middle) * step);
    const P centre = exp(P(0) - z * z);
    const P rise = exp(z * Scalar(2 * stride) - Scalar(stride * stride));
    centre.store(out + middle);
    P value = centre;
    P ratio = rise;
    for (Index k = middle - P::size; k >= 0; k -= P::size, ratio = ratio * second_ratio_)
      (value = value * ratio).store(out + k);
    value = centre;
    ratio = second_ratio_ / rise;
    for (Index k = middle + P::size; k < count; k += P::size, ratio = ratio * second_ratio_)
      (value = value * ratio).store(out + k);
  }

  double sd_ = 0, spacing_ = 0, scale_ = 0;
  Scalar second_ratio_ = 0;  // the ratio of one ratio to the last
};

inline LogVector log_likelihood_on_window(const Chain& chain, const Lattice& lattice, Index i) {
  LogVector likelihood = LogVector::constant(lattice.window(i).size(), 0);
  LogProduct constant;
  fill_log_likelihood(chain, lattice, i, likelihood.log.data(), constant);
  likelihood.scale(constant.log());
  return likelihood;
}

}  // namespace saltus::detail
