#pragma once

#include <cmath>
#include <numeric>
#include <vector>

#include <saltus/detail/lattice/messages.hpp>

namespace saltus::detail {

/// Messages as logarithms, for data so unlikely that the posterior lies in their far tails.
/// The members mean what those of ScaledMessages do.
class LogMessages {
 public:
  using Real = double;

  void reset(const Problem& problem) {
    evidence_.resize(std::size_t(problem.lattice.stretch().size()));
    filtered_.resize(evidence_.size());
    log_evidence_ = 0;
  }

  bool absorb(const Problem& problem, Index i) {
    const auto& [chain, lattice, kernels] = problem;
    LogVector& message = evidence_[place(lattice, i)] = log_likelihood_on_window(chain, lattice, i);
    if (i + 1 < lattice.stretch().end) {
      message = message * carry(evidence(lattice, i + 1), lattice.window(i + 1), lattice.window(i),
                                -lattice.shift(i + 1), kernels.backwards()(chain.step(i + 1)));
    }
    log_evidence_ += normalise(message);
    return std::isfinite(log_evidence_);
  }

  [[nodiscard]] double log_evidence() const { return log_evidence_; }

  Belief<double> advance(const Problem& problem, Index i) {
    const auto& [chain, lattice, kernels] = problem;
    const LogVector predicted =
        i == lattice.stretch().begin
            ? LogVector::constant(lattice.window(i).size(), 0)
            : carry(filtered(problem, i - 1), lattice.window(i - 1), lattice.window(i),
                    lattice.shift(i), kernels(chain.step(i)));
    normalise(filtered_[place(lattice, i)] =
                  predicted * log_likelihood_on_window(chain, lattice, i));
    const LogVector marginal = predicted * evidence(lattice, i);
    log_scale_ = marginal.peak();
    marginal_ = marginal.scaled(log_scale_);
    return {marginal_.data(), std::accumulate(marginal_.begin(), marginal_.end(), 0.0), true};
  }

  [[nodiscard]] double mass_without_jump(const Lattice& lattice, Index i, double log_atom,
                                         Index from, Index to, Index count) const {
    const Buffer<double> terms = (filtered_[place(lattice, i - 1)].segment(from, count) *
                                  evidence(lattice, i).segment(to, count))
                                     .scaled(log_scale_ - log_atom);
    return std::accumulate(terms.begin(), terms.end(), 0.0);
  }

  [[nodiscard]] const LogVector& filtered(const Problem& problem, Index i) const {
    return filtered_[place(problem.lattice, i)];
  }
  [[nodiscard]] const LogVector& evidence(const Lattice& lattice, Index i) const {
    return evidence_[place(lattice, i)];
  }

 private:
  static std::size_t place(const Lattice& lattice, Index i) {
    return std::size_t(i - lattice.stretch().begin);
  }

  static double normalise(LogVector& message) {
    const double log_sum = message.log_sum();
    message.scale(-log_sum);
    return log_sum;
  }

  std::vector<LogVector> evidence_, filtered_;
  Buffer<double> marginal_;
  double log_evidence_ = 0, log_scale_ = 0;
};

}  // namespace saltus::detail
