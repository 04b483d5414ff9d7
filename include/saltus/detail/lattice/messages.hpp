#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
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
  const Scalar* values;
  double total;
  bool in_range;  ///< False if the arithmetic's floor may have carried weight.
};

/// Plain numbers, rescaled at every step: fast, and right unless the data contradict the model.
template <std::floating_point Scalar>
class ScaledMessages {
 public:
  using Real = Scalar;

  void reset(const Lattice& lattice) {
    if (evidence_.size() < lattice.points()) {
      evidence_.resize(lattice.points() + lattice.points() / 4);
      filtered_.resize(evidence_.size());
    }
    growth_.resize(std::size_t(lattice.stretch().size()));
    log_evidence_ = {};
  }

  /// False if the message's sum is not positive.
  bool absorb(const Problem& problem, Index i) {
    const auto& [chain, lattice, kernels] = problem;
    const Index size = lattice.window(i).size();
    Scalar* likelihood = filtered_.data() + lattice.first_point(i);
    Scalar* evidence = evidence_.data() + lattice.first_point(i);
    fill_log_likelihood(chain, lattice, i, likelihood);
    for (Index k = 0; k < size; k += tile) {
      tile_at(likelihood + k) = tile_at(likelihood + k).max(Range<Scalar>::log_floor).exp();
    }
    if (i + 1 == lattice.stretch().end) {
      std::fill_n(evidence, size, gain);
    } else {
      log_evidence_.add_log(carry(evidence + size, lattice.window(i + 1), lattice.window(i),
                                  -lattice.shift(i + 1), kernels(chain.step(i + 1)), evidence));
    }
    const double growth = multiply_and_normalise(evidence, likelihood, size) / gain;
    growth_[std::size_t(i - lattice.stretch().begin)] = growth;
    log_evidence_.multiply(std::abs(growth) * likelihood_factor(chain, lattice, i));
    return growth > 0;
  }

  /// log Σ of the latest evidence.
  [[nodiscard]] double log_evidence() const { return log_evidence_.log(); }

  Belief<Scalar> advance(const Problem& problem, Index i) {
    const auto& [chain, lattice, kernels] = problem;
    const Index size = lattice.window(i).size();
    if (predicted_.size() < size) predicted_.resize(size), marginal_.resize(size);
    Scalar* filtered = filtered_.data() + lattice.first_point(i);
    const Scalar* evidence = evidence_.data() + lattice.first_point(i);
    used_fft_ = false;
    if (i == lattice.stretch().begin) {
      predicted_.head(size) = gain;
    } else {
      log_scale_ = carry(filtered_.data() + lattice.first_point(i - 1), lattice.window(i - 1),
                         lattice.window(i), lattice.shift(i), kernels(chain.step(i)),
                         predicted_.data());
    }
    Tile<Scalar> sums = Tile<Scalar>::Zero();
    for (Index k = 0; k < size; k += tile) {
      tile_at(marginal_.data() + k) = tile_at(predicted_.data() + k) * tile_at(evidence + k);
      sums += tile_at(marginal_.data() + k);
    }
    const double total = sums.sum();
    const double mass = multiply_and_normalise(filtered, predicted_.data(), size);
    const double overlap = std::abs(total) / gain;
    const double growth = growth_[std::size_t(i - lattice.stretch().begin)];
    const bool in_range = overlap * growth > 1e9 * Range<Scalar>::floor &&
                          (!used_fft_ || overlap > fft_overlap_);
    return {marginal_.data(), mass > 0 ? total : -std::abs(total), in_range};
  }

  /// After advance(i): the marginal's share, at places [to, to + count), of paths that rested
  /// there since sample i − 1, where they were at places [from, from + count).
  [[nodiscard]] double rested(const Lattice& lattice, Index i, double log_atom, Index from,
                              Index to, Index count) const {
    return gain * std::exp(log_atom - std::max(log_scale_, -600.0)) *
           (filtered_.segment(lattice.first_point(i - 1) + from, count) *
            evidence_.segment(lattice.first_point(i) + to, count))
               .sum();
  }

  [[nodiscard]] LogVector filtered(const Lattice& lattice, Index i) const {
    return in_logs(filtered_, lattice, i);
  }
  [[nodiscard]] LogVector evidence(const Lattice& lattice, Index i) const {
    return in_logs(evidence_, lattice, i);
  }

  /// An FFT's rounding is harmless only while neighbouring messages overlap by this much.
  void set_tolerance(double tolerance) { fft_overlap_ = 1e-15 / tolerance; }

 private:
  static constexpr Scalar gain = Range<Scalar>::gain;

  static LogVector in_logs(const Array<Scalar>& values, const Lattice& lattice, Index i) {
    return LogVector::of(
        values.segment(lattice.first_point(i), lattice.window(i).size()).template cast<double>());
  }

  static double multiply_and_normalise(Scalar* message, const Scalar* factor, Index size) {
    Tile<Scalar> sums = Tile<Scalar>::Zero();
    for (Index k = 0; k < size; k += tile) {
      tile_at(message + k) *= tile_at(factor + k);
      sums += tile_at(message + k);
    }
    const Scalar sum = sums.sum();
    const Scalar inverse = 1 / sum;
    for (Index k = 0; k < size; k += tile) {
      tile_at(message + k) = tile_at(message + k) * inverse + Range<Scalar>::floor;
    }
    return sum;
  }

  double carry_run(const Scalar* in, const Run& from, const Run& to, double shift,
                   Transition& transition, Scalar* out) {
    const auto [weights, log_scale] =
        transition.slice<Scalar>(first_offset(from, to, shift), from.count + to.count - 1);
    if constexpr (std::same_as<Scalar, double>) {
      if (worth_an_fft(from.count, to.count)) {
        used_fft_ = true;
        toeplitz_product_by_fft(in + from.offset, from.count, weights, out, to.count);
        return log_scale;
      }
    }
    toeplitz_product(in + from.offset, from.count, weights, out, to.count);
    return log_scale;
  }

  /// Returns the logarithm of the output's scale.
  double carry(const Scalar* in, Window from, Window to, double shift, Transition& transition,
               Scalar* out) {
    if (from.runs.size() + to.runs.size() == 2) {
      return carry_run(in, from.runs[0], to.runs[0], shift, transition, out);
    }
    const auto weight = [](double log_ratio) {
      return Scalar(std::exp(std::max<double>(log_ratio, Range<Scalar>::log_floor)));
    };
    Eigen::Map<Array<Scalar>> sum(out, to.size());
    sum.setZero();
    double common = log_zero;
    for (const Run& b : to.runs) {
      Array<Scalar> part(b.count);
      for (const Run& a : from.runs) {
        const double log_scale = carry_run(in, a, b, shift, transition, part.data());
        if (log_scale > common) sum *= weight(std::exchange(common, log_scale) - log_scale);
        sum.segment(b.offset, b.count) += weight(log_scale - common) * part;
      }
    }
    sum += gain * Range<Scalar>::floor;
    return common;
  }

  Array<Scalar> evidence_;
  Array<Scalar> filtered_;  // holds the likelihood until `advance` gets there
  Array<Scalar> predicted_, marginal_;
  std::vector<double> growth_;
  LogProduct log_evidence_;
  double log_scale_ = 0, fft_overlap_ = 0;
  bool used_fft_ = false;
};

}  // namespace saltus::detail
