#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include <saltus/detail/sum/samples.hpp>
#include <saltus/model/levels.hpp>

/// A Markov chain in continuous time, between samples.
namespace saltus::detail {

/// A small square matrix, row by row.
struct Square {
  Square() = default;
  explicit Square(int order, double diagonal = 0) : n(order), entries(std::size_t(n) * n) {
    for (int i = 0; i < n; ++i) (*this)(i, i) = diagonal;
  }

  double& operator()(int i, int j) { return entries[i * n + j]; }
  double operator()(int i, int j) const { return entries[i * n + j]; }

  /// += factor · a b.
  Square& add_product(const Square& a, const Square& b, double factor = 1) {
    for (int i = 0; i < n; ++i) {
      for (int k = 0; k < n; ++k) {
        for (int j = 0; j < n; ++j) (*this)(i, j) += factor * a(i, k) * b(k, j);
      }
    }
    return *this;
  }

  int n = 0;
  std::vector<double> entries;
};

inline double exit_rate(const Levels& levels, int level) {
  double sum = 0;
  for (const double rate : levels.rates[level]) sum += rate;
  return sum;
}

/// e^{Qt} for the chain's generator Q, and ∫ e^{Q(t−u)} W e^{Qu} du. They are the blocks of one
/// exponential (Van Loan), which is found by a series and squaring. Q + λ has no negative entry for
/// the largest rate of exit λ, so nothing cancels.
inline std::pair<Square, Square> chain_exponential(const Levels& levels, double time,
                                                   const Square& w) {
  constexpr int terms = 12;  // at λt ≤ ¼, the next is 1e-17
  const int n = w.n;
  double fastest = 0;
  for (int i = 0; i < n; ++i) fastest = std::max(fastest, exit_rate(levels, i));
  const int doublings = fastest * time > 0.25 ? std::ilogb(fastest * time) + 3 : 0;
  time = std::ldexp(time, -doublings);
  Square shifted(n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j)
      shifted(i, j) = i == j ? fastest - exit_rate(levels, i) : levels.rates[i][j];
  }
  const double decay = std::exp(-fastest * time);
  Square whole(n, decay);
  Square integral(n);
  for (int k = terms; k > 0; --k) {
    integral = Square(n).add_product(shifted, integral, time / k).add_product(w, whole, time / k);
    whole = Square(n, decay).add_product(shifted, whole, time / k);
  }
  for (int k = 0; k < doublings; ++k) {
    integral = Square(n).add_product(whole, integral).add_product(integral, whole);
    whole = Square(n).add_product(whole, whole);
    // Squaring would double the rounding error of each row's sum.
    for (int i = 0; i < n; ++i) {
      double sum = 0;
      for (int j = 0; j < n; ++j) sum += whole(i, j);
      for (int j = 0; j < n; ++j) whole(i, j) /= sum;
    }
  }
  return {std::move(whole), std::move(integral)};
}

/// What the posterior expects of the chain's whole path.
struct ChainCounts {
  Square moves;  ///< From each level to each other.
  std::vector<double>
      times;  ///< At each level. That of a dwell which an end cuts short counts too.
};

/// The waits between samples, in classes of one length. Class 0 is that of a trace's first sample.
class Waits {
 public:
  explicit Waits(const Samples& samples) : class_of_(samples.size()) {
    // In the logarithm. The first tells apart all but rounding, and the second is for jitter.
    constexpr double fine = 1e-7;
    constexpr double coarse = 0.02;
    constexpr std::size_t most_exact = 256;
    is_exact_ = classify(samples, fine, most_exact);
    if (!is_exact_) classify(samples, coarse, std::size_t(-1));
  }

  [[nodiscard]] int class_of(Index i) const { return class_of_[i]; }
  [[nodiscard]] bool is_exact() const { return is_exact_; }

  /// The chances from each level to each, for each class.
  [[nodiscard]] std::vector<Square> transitions(const Levels& levels) const {
    const int n = int(levels.values.size());
    std::vector<Square> all{Square(n)};
    std::ranges::fill(all[0].entries, 1.0 / n);
    for (std::size_t c = 1; c < lengths_.size(); ++c)
      all.push_back(chain_exponential(levels, lengths_[c], Square(n)).first);
    return all;
  }

  /// From the expected number of each pair of levels at the ends of each class of wait. It includes
  /// the dwells that fall between two samples.
  [[nodiscard]] ChainCounts counts(const Levels& levels, const std::vector<Square>& transitions,
                                   const std::vector<Square>& pairs) const {
    const int n = pairs[0].n;
    ChainCounts sum{Square(n), std::vector<double>(n)};
    for (std::size_t c = 1; c < lengths_.size(); ++c) {
      Square weights(n);
      for (int i = 0; i < n; ++i) {
        for (int j = 0; j < n; ++j)
          weights(j, i) = pairs[c](i, j) > 0 ? pairs[c](i, j) / transitions[c](i, j) : 0;
      }
      const Square integral = chain_exponential(levels, lengths_[c], weights).second;
      for (int i = 0; i < n; ++i) {
        sum.times[i] += integral(i, i);
        for (int j = 0; j < n; ++j) sum.moves(i, j) += levels.rates[i][j] * integral(j, i);
      }
    }
    return sum;
  }

 private:
  bool classify(const Samples& samples, double width, std::size_t most) {
    std::map<double, int> classes;
    lengths_.assign(1, 0);
    for (Index i = 1, latest = 0; i < samples.size(); ++i) {
      if (samples.restarts(i)) continue;
      const double wait = samples.time(i) - samples.time(i - 1);
      if (latest == 0 || std::abs(wait - lengths_[latest]) > width / 2 * wait) {
        const double rung = std::round(std::log(wait / samples.typical_step()) / width);
        const auto [place, is_new] = classes.try_emplace(rung, int(lengths_.size()));
        if (is_new) lengths_.push_back(samples.typical_step() * std::exp(rung * width));
        if (lengths_.size() > most) return false;
        latest = place->second;
      }
      class_of_[i] = int(latest);
    }
    return true;
  }

  std::vector<int> class_of_;
  std::vector<double> lengths_;
  bool is_exact_;
};

}  // namespace saltus::detail
