#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <saltus/detail/sum/samples.hpp>

namespace saltus::detail {

/// The variance of counts over their mean, which is 1 if they are Poisson at any slow rate.
class Dispersion {
 public:
  /// Given their sum, the first of two counts is binomial.
  void add(const Sample& first, const Sample& second) { add(first, second, 1); }

  /// For successes, whose levels are their trials, it is hypergeometric.
  void add_successes(const Sample& first, const Sample& second) {
    const double trials = first.level + second.level;
    add(first, second, (trials - first.value - second.value) / (trials - 1));
  }

  [[nodiscard]] double ratio() const { return informative_ > 0 ? squares_ / informative_ : 1; }
  /// Three sds of that ratio, if it is 1.
  [[nodiscard]] double allowance() const {
    constexpr double margin = 0.03;  // a choice, so that long traces need not be exactly Poisson
    // Each term's variance is 2, and it has a covariance of 1/2 with either neighbour.
    constexpr double variance = 3;
    return margin + sds * std::sqrt(variance / (informative_ + 1));
  }
  /// Whether neighbours above 0 mostly tie, as steps with no noise do. Counts do in a fifth at
  /// most.
  [[nodiscard]] bool rests() const { return 2 * ties_ > informative_ + sds; }
  /// Whether the counts come within three sds of 0, where they are plainly not Gaussian.
  [[nodiscard]] bool nears_zero() const { return total_ <= sds * sds * ratio() * pairs_; }

 private:
  /// The variance is the binomial one times the `narrowing`.
  void add(const Sample& first, const Sample& second, double narrowing) {
    constexpr double cap = 12;  // so that a step counts for little; chance exceeds it once in 2,000
    const double sum = first.value + second.value;
    const double share = first.level / (first.level + second.level);
    total_ += sum / 2, pairs_ += 1;
    if (sum == 0 || !(narrowing > 0)) return;
    squares_ +=
        std::min(square(first.value - share * sum) / (narrowing * sum * share * (1 - share)), cap);
    informative_ += 1, ties_ += double(first.value == second.value);
  }

  static constexpr double sds = 3;  // which chance exceeds once in 370

  double total_ = 0, pairs_ = 0, squares_ = 0, informative_ = 0, ties_ = 0;
};

/// Of the pairs where the counts nearby are low, and of those where they are high.
inline std::pair<Dispersion, Dispersion> dispersions_of(const Samples& samples) {
  // The samples on either side sort a pair, lest its own noise do so.
  std::vector<double> nearby;
  for (Index i = 1; i < samples.size(); ++i)
    nearby.push_back(samples[std::max<Index>(i - 2, 0)].value +
                     samples[std::min(i + 1, samples.size() - 1)].value);
  std::pair<Dispersion, Dispersion> halves;
  const double middle = nearby.empty() ? 0 : median(nearby);
  for (Index i = 1; i < samples.size(); ++i)
    (nearby[i - 1] <= middle ? halves.first : halves.second).add(samples[i - 1], samples[i]);
  return halves;
}

}  // namespace saltus::detail
