#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <utility>
#include <vector>

#include <saltus/detail/lattice/likelihood.hpp>
#include <saltus/detail/numerics/log_product.hpp>

/// Sum-product messages on a lattice, in two arithmetics with one interface.
///
/// `absorb`, from the last sample down, forms the evidence p(y_i … y_N | s_i). `advance`, from
/// the first up, forms the filtered density p(s_i | y_1 … y_i) and the marginal.
namespace saltus::detail {

struct Problem {
  const Chain& chain;
  const Lattice& lattice;
  KernelSet& kernels;
};

/// A sample's unnormalised marginal; valid until the next step.
template <std::floating_point Scalar>
struct Belief {
  Scalar* values;
  double total;
  bool in_range;  ///< False if the arithmetic's floor may have carried weight.
};

/// Plain numbers, rescaled at every step: fast, and right unless the data contradict the model.
template <std::floating_point Scalar>
class ScaledMessages {
 public:
  using Real = Scalar;

  void reset(const Problem& problem) {
    const Lattice& lattice = problem.lattice;
    keeps_all_ = was_asked_ || problem.chain.has_outliers() || lattice.points() <= most_cached;
    make_room(evidence_, lattice.points());
    make_room(filtered_, keeps_all_ ? lattice.points() : 2 * lattice.widest());
    make_room(predicted_, lattice.widest());
    make_room(marginal_, lattice.widest());
    make_room(growth_, lattice.stretch().size());
    log_evidence_ = {};
  }

  /// False if the message's sum is not positive.
  bool absorb(const Problem& problem, Index i) {
    const auto& [chain, lattice, kernels] = problem;
    const Index size = lattice.window(i).size();
    Scalar* likelihood = filtered_at(lattice, i);
    Scalar* evidence = evidence_.data() + lattice.first_point(i);
    // This pass goes down through memory but up each window, which the processor does not foresee.
    for (Index k = std::min(2 * size, lattice.first_point(i)); k > size; k -= tile) {
      if (keeps_all_) prefetch(likelihood - k);
      prefetch(evidence - k);
    }
    likelihood_.fill(chain, lattice, i, likelihood, log_evidence_);
    if (i + 1 == lattice.stretch().end) {
      std::fill_n(evidence, size, gain);
    } else {
      log_evidence_.add_log(carry(evidence + size, lattice.window(i + 1), lattice.window(i),
                                  -lattice.shift(i + 1), kernels.backwards(), chain.step(i + 1),
                                  evidence));
    }
    const double growth = multiply_and_normalise(evidence, likelihood, size) / gain;
    growth_[std::size_t(i - lattice.stretch().begin)] = growth;
    log_evidence_.multiply(std::abs(growth));
    return growth > 0;
  }

  /// log Σ of the latest evidence.
  [[nodiscard]] double log_evidence() const { return log_evidence_.log(); }

  Belief<Scalar> advance(const Problem& problem, Index i) {
    const auto& [chain, lattice, kernels] = problem;
    const Index size = lattice.window(i).size();
    Scalar* filtered = filtered_at(lattice, i);
    const Scalar* evidence = evidence_.data() + lattice.first_point(i);
    if (!keeps_all_) {
      const Index next = std::min(2 * size, lattice.points() - lattice.first_point(i));
      for (Index k = size; k < next; k += tile) prefetch(evidence + k);
      refill_likelihood(problem, i);
    }
    used_fft_ = false;
    if (i == lattice.stretch().begin) {
      std::fill_n(predicted_.data(), size, gain);
    } else {
      log_scale_ = carry(filtered_at(lattice, i - 1), lattice.window(i - 1), lattice.window(i),
                         lattice.shift(i), kernels, chain.step(i), predicted_.data());
    }
    const double mass = multiply_and_normalise(filtered, predicted_.data(), size);
    const double total = multiply(predicted_.data(), evidence, marginal_.data(), size);
    const double overlap = std::abs(total) / gain;
    const double growth = growth_[std::size_t(i - lattice.stretch().begin)];
    // Paths through values that were raised to the floor have a share of about floor / (overlap ·
    // growth) for each point. The margin, a choice, covers a window's points and the tolerance.
    constexpr double floor_margin = 1e9;
    const bool in_range = overlap * growth > floor_margin * Range<Scalar>::floor &&
                          (!used_fft_ || overlap > fft_overlap_);
    return {marginal_.data(), mass > 0 ? total : -std::abs(total), in_range};
  }

  /// After advance(i): the marginal's share, at places [to, to + count), of paths that rested
  /// there since sample i − 1, where they were at places [from, from + count).
  [[nodiscard]] double mass_without_jump(const Lattice& lattice, Index i, double log_atom,
                                         Index from, Index to, Index count) {
    constexpr double least_log_scale = -600;  // gain·exp(600) = 4e272 at most, which is finite
    const double log_factor = log_atom - std::max(log_scale_, least_log_scale);
    if (log_factor != rest_.log_factor) rest_ = {log_factor, gain * std::exp(log_factor)};
    return rest_.factor * sum_of_products(filtered_at(lattice, i - 1) + from,
                                          &evidence_[lattice.first_point(i) + to], count);
  }

  /// After both passes. If the densities were not kept, the forward one is repeated.
  [[nodiscard]] LogVector filtered(const Problem& problem, Index i) {
    const Lattice& lattice = problem.lattice;
    was_asked_ = true;
    if (!std::exchange(keeps_all_, true)) {
      make_room(filtered_, lattice.points());
      for (Index j = lattice.stretch().begin; j < lattice.stretch().end; ++j) {
        refill_likelihood(problem, j);
        advance(problem, j);
      }
    }
    return in_logs(filtered_, lattice, i);
  }
  [[nodiscard]] LogVector evidence(const Lattice& lattice, Index i) const {
    return in_logs(evidence_, lattice, i);
  }

  /// An FFT's rounding is harmless only while neighbouring messages overlap by this much.
  void set_tolerance(double tolerance) {
    constexpr double fft_rounding = 1e-15;  // a few ulps of a message's sum, which is 1
    fft_overlap_ = fft_rounding / tolerance;
  }

 private:
  using P = Pack<Scalar>;
  static constexpr Scalar gain = Range<Scalar>::gain;

  /// Beyond so many points, two messages outgrow a thread's share of a last-level cache (8 MB in
  /// single precision). A Gaussian likelihood is then quicker to make again than to fetch.
  static constexpr Index most_cached = 1'000'000;

  Scalar* filtered_at(const Lattice& lattice, Index i) {
    return filtered_.data() + (keeps_all_ ? lattice.first_point(i) : i % 2 * lattice.widest());
  }

  void refill_likelihood(const Problem& problem, Index i) {
    LogProduct counted_already;
    likelihood_.fill(problem.chain, problem.lattice, i, filtered_at(problem.lattice, i),
                     counted_already);
  }

  static LogVector in_logs(const Buffer<Scalar>& values, const Lattice& lattice, Index i) {
    return LogVector::of(&values[lattice.first_point(i)], lattice.window(i).size());
  }

  /// Σ a·b. The last pack is moved back to end with them, since a loop over the few values left
  /// would cost as much as all the rest.
  static Scalar sum_of_products(const Scalar* a, const Scalar* b, Index count) {
    if (count < P::size) return dot(a, b, count);
    const Index last = count - P::size;
    P sums = if_less(P::ramp(0), Scalar(-count & (P::size - 1)), 0,
                     P::load(a + last) * P::load(b + last));
    for (Index k = 0; k < last; k += P::size) sums += P::load(a + k) * P::load(b + k);
    return sums.sum();
  }

  /// out = a·b; returns its sum.
  static Scalar multiply(const Scalar* a, const Scalar* b, Scalar* out, Index size) {
    P sums = 0;
    for (Index k = 0; k < size; k += P::size) {
      const P product = P::load(a + k) * P::load(b + k);
      product.store(out + k);
      sums += product;
    }
    return sums.sum();
  }

  static double multiply_and_normalise(Scalar* message, const Scalar* factor, Index size) {
    const Scalar sum = multiply(message, factor, message, size);
    const P inverse = 1 / sum;
    for (Index k = 0; k < size; k += P::size) {
      multiply_add(P::load(message + k), inverse, P(Range<Scalar>::floor)).store(message + k);
    }
    return sum;
  }

  [[gnu::always_inline]] double carry_run(const Scalar* in, const Run& from, const Run& to,
                                          double shift, KernelSet& kernels, double step,
                                          Scalar* out) {
    const double first = first_offset(from, to, shift);
    if constexpr (std::same_as<Scalar, float>) {
      if (kernels.quick_product(step, in + from.offset, from.count, first, out, to.count)) return 0;
    }
    const auto [weights, log_scale] = kernels(step).slice<Scalar>(first, from.count + to.count);
    if constexpr (std::same_as<Scalar, double>) {
      if (std::min(from.count, to.count) >= fft_threshold) {
        used_fft_ = true;
        toeplitz_product_by_fft(in + from.offset, from.count, weights, out, to.count);
        return log_scale;
      }
    }
    toeplitz_product(in + from.offset, from.count, weights, out, to.count);
    return log_scale;
  }

  /// Returns the logarithm of the output's scale.
  double carry(const Scalar* in, Window from, Window to, double shift, KernelSet& kernels,
               double step, Scalar* out) {
    return from.runs.size() + to.runs.size() == 2
               ? carry_run(in, from.runs[0], to.runs[0], shift, kernels, step, out)
               : carry_runs(in, from, to, shift, kernels, step, out);
  }

  double carry_runs(const Scalar* in, Window from, Window to, double shift, KernelSet& kernels,
                    double step, Scalar* out) {
    const auto weight = [](double log_ratio) {
      return Scalar(std::exp(std::max<double>(log_ratio, Range<Scalar>::log_floor)));
    };
    constexpr Scalar floor = gain * Range<Scalar>::floor;
    std::fill_n(out, to.size(), floor);
    Scalar* part = make_room(part_, to.size());
    double common = log_zero;
    for (const Run& b : to.runs) {
      for (const Run& a : from.runs) {
        const double log_scale = carry_run(in, a, b, shift, kernels, step, part);
        if (log_scale > common) {
          const Scalar factor = weight(common - log_scale);
          transform_packs(out, to.size(), [&](P x) { return x * factor + floor; });
          common = log_scale;
        }
        const Scalar factor = weight(log_scale - common);
        for (Index k = 0; k < b.count; ++k) out[b.offset + k] += factor * part[k];
      }
    }
    return common;
  }

  ScaledLikelihood<Scalar> likelihood_;
  Buffer<Scalar> evidence_;
  Buffer<Scalar> filtered_;  // holds the likelihood until `advance` gets there
  Buffer<Scalar> predicted_, marginal_, part_;
  Buffer<double> growth_;
  LogProduct log_evidence_;
  double log_scale_ = 0, fft_overlap_ = 0;
  bool used_fft_ = false;
  bool keeps_all_ = true;   // or only the latest two filtered densities
  bool was_asked_ = false;  // for an old one, which makes it likely for later stretches too
  struct {
    double log_factor, factor;
  } rest_{0, gain};  // the same at every step on even times
};

}  // namespace saltus::detail
