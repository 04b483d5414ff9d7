#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include <cstdint>
#include <saltus/detail/events/jump_moments.hpp>
#include <saltus/detail/numerics/huge_pages.hpp>
#include <saltus/detail/numerics/pack.hpp>
#include <saltus/detail/sum/samples.hpp>

namespace saltus::detail {

/// How a trace's roughness changes in time, from its differences alone.
///
/// Their log sd is a hidden Markov chain on a grid, which wanders and now and then jumps. The
/// differences have heavy tails about it, so a step of the signal or an outlier does not move it.
class NoiseProfile {
 public:
  /// What tells the level, and in what law. Under Student's, no wander of the level need stand for
  /// heavy tails; and residuals, unlike differences, share no sample.
  enum class Source : std::uint8_t { differences, student_differences, student_residuals };

  explicit NoiseProfile(const Samples& samples, Source source = Source::differences)
      : size_(samples.size()), source_(source) {
    if (samples.observations() < fewest) return;
    bin_differences(samples);
    if (bins_.empty()) return;
    const Evidence evidence = evidence_in_blocks(blocks_for_choice);
    const double steady = filter(evidence, {});
    int tried = 0;
    log_evidence_ = steady;
    // The grid of motions is a choice: wanders about a factor of 3 apart, and jumps in the trace.
    constexpr std::array wanders{0.0, 0.002, 0.006, 0.02, 0.05, 0.12};
    constexpr std::array jump_counts{0.0, 2.0, 12.0};
    // Samples for each jump. Many are tried only where they have room, and a few at most so often.
    constexpr double room = 40;
    constexpr double few = 2;
    // Of the log sd over the whole trace: nearly three times the width of the grid of levels.
    constexpr double most_total_wander = 30;
    for (const double wander : wanders) {
      for (const double jumps : jump_counts) {
        const Motion motion{wander, jumps / std::max(double(size_), few * room)};
        if (motion.jump * room > 1 || wander * std::sqrt(size_) > most_total_wander) continue;
        const double value = filter(evidence, motion);
        if (value > log_evidence_) log_evidence_ = value, motion_ = motion;
        ++tried,
            motions_.emplace_back(motion, value - (wander > 0 ? std::log(wanders.size() - 1) : 0));
      }
    }
    log_evidence_ -= std::log(tried);
    log_odds_ = log_evidence_ - steady;
  }

  /// In favour of a changing level, against a steady one.
  [[nodiscard]] double log_odds() const { return log_odds_; }

  struct Estimate {
    std::vector<double> profile;  ///< For each sample; their geometric mean is 1.
    double penalty = 0;           ///< Twice the nats by which they fit better than they predict.
  };

  [[nodiscard]] Estimate estimate() const {
    Estimate result{std::vector<double>(size_, 1)};
    if (bins_.empty()) return result;
    const Evidence evidence = evidence_in_blocks(blocks_for_estimate);
    std::vector<double> filtered;
    reserve_long(filtered, std::ssize(evidence.values));
    double surplus = -filter(evidence, motion_, &filtered);
    std::vector<double> later(levels, 1);
    std::vector<double> log_profile(evidence.blocks());
    for (Index b = evidence.blocks() - 1; b >= 0; --b) {
      double mass = 0;
      double variance = 0;
      double fit = 0;
      for (Index k = 0; k < levels; ++k) {
        const double weight = filtered[b * levels + k] * later[k];
        mass += weight, variance += weight * variances_[k], fit += weight * double(k);
        later[k] *= evidence.at(b)[k];
      }
      log_profile[b] = 0.5 * std::log(variance / mass);
      surplus += std::log(evidence.at(b)[std::lround(fit / mass)]);
      normalise(later);
      diffuse(later, motion_, evidence.length);
    }
    const double mean =
        std::accumulate(log_profile.begin(), log_profile.end(), 0.0) / double(log_profile.size());
    // A sample is in the difference before it and in the one after it.
    for (Index i = 0; i < size_; ++i)
      result.profile[i] =
          std::exp(std::max(log_profile[place_[i] / evidence.length],
                            log_profile[std::min<Index>(place_[i] + 1, std::ssize(bins_) - 1) /
                                        evidence.length]) -
                   mean);
    result.penalty = 2 * std::max(surplus, 0.0) + std::log(double(size_));
    return result;
  }

  /// The posterior of the jumps of the log sd, averaged over the motions.
  [[nodiscard]] JumpMoments jumps() const {
    constexpr double least_weight = 0.01;  // a motion's, which is worth two passes
    JumpMoments moments(size_);
    if (bins_.empty()) return moments;
    const Evidence evidence = evidence_in_blocks(blocks_for_estimate);
    double total = -infinity;
    for (const auto& [motion, value] : motions_) total = log_add(total, value);
    for (const auto& [motion, value] : motions_) {
      if (const double weight = std::exp(value - total); weight > least_weight && motion.jump > 0)
        add_jumps(evidence, motion, weight, moments);
    }
    return moments;
  }

 private:
  static constexpr Index fewest = 16;      // values; fewer seldom give odds for a change
  static constexpr double spacing = 0.08;  // of log sds, so a level is within 4 % of the grid
  static constexpr int reach = 70;         // levels either side of the median: a factor of 270
  // These bound the work on a long trace: up to 19 passes choose the motion, and one estimates.
  static constexpr Index blocks_for_choice = 1000, blocks_for_estimate = 20000;
  static constexpr Index levels = 2 * reach + 1;
  static constexpr int unknown = -1;

  /// For each sample: the sd of the log sd's wander, and the chance that it jumps.
  struct Motion {
    double wander = 0, jump = 0;
  };

  /// The likelihood of each level for each block of differences, relative to the block's best.
  struct Evidence {
    Index length;
    std::vector<double> values;

    [[nodiscard]] Index blocks() const { return std::ssize(values) / levels; }
    [[nodiscard]] const double* at(Index block) const { return &values[block * levels]; }
  };

  /// Of order 0, 1 or 2, over their sd in white noise of the samples' own levels.
  static std::vector<double> difference_sizes(const Samples& samples, int order) {
    std::vector<double> sizes;
    sizes.reserve(samples.observations());
    for (Index i = 0, before = -1, earlier = -1; i < samples.size(); ++i) {
      if (!samples[i].observed()) continue;
      double size = order == 0 ? samples[i].value / samples[i].level : 0;
      if (order == 1 && before >= 0)
        size = (samples[i].value - samples[before].value) /
               std::sqrt(square(samples[i].level) + square(samples[before].level));
      if (order == 2 && earlier >= 0)
        size = (samples[i].value - 2 * samples[before].value + samples[earlier].value) /
               std::sqrt(square(samples[i].level) + square(2 * samples[before].level) +
                         square(samples[earlier].level));
      sizes.push_back(std::abs(size));
      earlier = std::exchange(before, i);
    }
    return sizes;
  }

  /// A tie, or a straight line to rounding, says nothing of the level.
  void bin_differences(const Samples& samples) {
    // Of the median difference; a margin over rounding.
    constexpr double tie_share = 1e-9;
    constexpr double median_in_ties = 1e9;
    // In white noise both orders have the same median. Second differences serve if theirs is below
    // this share, a choice, since the signal's slope is then in the first.
    constexpr double second_order_share = 0.7;
    // Neighbouring differences are correlated, so each counts for 1/(1 + 2Σρ²): ρ is −½ for the
    // first order, and −⅔ and ⅙ for the second, which gives 0.51.
    constexpr double first_order_weight = 2.0 / 3;
    constexpr double second_order_weight = 0.5;
    constexpr double least_ratio = 1e-30;  // keeps a tie's logarithm finite
    const bool are_residuals = source_ == Source::student_residuals;
    std::vector<double> sizes = difference_sizes(samples, are_residuals ? 0 : 1);
    const double tie = tie_share * median(sizes);
    double typical = median_in_ties * tie;
    weight_ = are_residuals ? 1 : first_order_weight;
    if (std::vector<double> second = difference_sizes(samples, 2);
        !are_residuals && median(second) < second_order_share * typical)
      typical = median(second), sizes = std::move(second), weight_ = second_order_weight;
    if (!(typical > tie)) return;
    for (const double size : sizes) {
      const auto bin = std::clamp<long>(
          std::lround(std::log(size / typical + least_ratio) / spacing), -reach, reach);
      bins_.push_back(size > tie ? int(bin) + reach : unknown);
    }
    for (Index i = 0, seen = 0; i < size_; seen += Index(samples[i++].observed()))
      place_.push_back(int(std::min(seen, std::ssize(bins_) - 1)));
    for (Index k = 0; k < levels; ++k)
      variances_.push_back(std::exp(2 * spacing * double(k - reach)));
  }

  [[nodiscard]] Evidence evidence_in_blocks(Index most) const {
    // The share of differences that are Cauchy, and their scale in sds. Both are choices.
    constexpr double outlier_share = 0.03;
    constexpr double outlier_scale = 4;
    constexpr double squared_scale = outlier_scale * outlier_scale;
    constexpr double least_log_ratio = -200;   // e^−200 times the least belief is still normal
    std::vector<double> logs(2 * levels - 1);  // by how far the level lies above the bin
    for (Index k = 0; k < std::ssize(logs); ++k) {
      const double z = std::exp(spacing * double(levels - 1 - k));
      constexpr double dof = 5;  // a choice, which costs Gaussian noise a sixth of its information
      logs[k] =
          source_ != Source::differences
              ? weight_ * (std::log(z) - (dof + 1) / 2 * std::log1p(z * z / dof))
              : weight_ *
                    std::log(z * ((1 - outlier_share) * std::exp(log_normal_density(z, 1)) +
                                  outlier_share * outlier_scale / (pi * (squared_scale + z * z))));
    }
    const Index count = std::ssize(bins_);
    Evidence evidence{(count + most - 1) / most, {}};
    reserve_long(evidence.values, (count / evidence.length + 1) * levels);
    std::vector<int> histogram(levels);
    Eigen::ArrayXd sum(levels);
    for (Index first = 0; first < count; first += evidence.length) {
      for (Index i = first; i < std::min(first + evidence.length, count); ++i) {
        if (bins_[i] != unknown) ++histogram[bins_[i]];
      }
      sum.setZero();
      for (Index bin = 0; bin < levels; ++bin) {
        if (const int times = std::exchange(histogram[bin], 0); times > 0)
          sum += double(times) * Eigen::Map<const Eigen::ArrayXd>(&logs[levels - 1 - bin], levels);
      }
      sum = (sum - sum.maxCoeff()).max(least_log_ratio).exp();
      evidence.values.insert(evidence.values.end(), sum.begin(), sum.end());
    }
    return evidence;
  }

  static double normalise(std::vector<double>& belief) {
    // No level is ruled out, and a product of two is normal.
    constexpr double least_belief = 1e-100;
    // Eigen's sum of a vector's numbers would round by where they lie in memory.
    static const std::vector<double> ones(levels, 1.0);
    const double total = dot(belief.data(), ones.data(), levels);
    for (double& value : belief) value = value * (1 / total) + least_belief;
    return total;
  }

  /// Over `length` samples. The wander's kernel is geometric both ways, which two recursions apply.
  static void diffuse(std::vector<double>& belief, Motion motion, Index length) {
    const double variance = square(motion.wander / spacing) * double(length);
    const double ratio = variance / (1 + variance + std::sqrt(1 + 2 * variance));
    for (Index k = 1; k < levels && ratio > 0; ++k)
      belief[k] = (1 - ratio) * belief[k] + ratio * belief[k - 1];
    for (Index k = levels - 2; k >= 0 && ratio > 0; --k)
      belief[k] = (1 - ratio) * belief[k] + ratio * belief[k + 1];
    const double jump = -std::expm1(-motion.jump * double(length));
    for (double& value : belief) value = (1 - jump) * value + jump / levels;
  }

  /// Returns the log-likelihood, and keeps each block's belief if asked to.
  static double filter(const Evidence& evidence, Motion motion,
                       std::vector<double>* kept = nullptr) {
    std::vector<double> belief(levels, 1.0 / levels);
    double sum = 0;
    for (Index b = 0; b < evidence.blocks(); ++b) {
      for (Index k = 0; k < levels; ++k) belief[k] *= evidence.at(b)[k];
      sum += std::log(normalise(belief));
      if (kept != nullptr) kept->insert(kept->end(), belief.begin(), belief.end());
      diffuse(belief, motion, evidence.length);
    }
    return sum;
  }

  /// Given a jump, the levels on either side of it are independent.
  void add_jumps(const Evidence& evidence, Motion motion, double weight,
                 JumpMoments& moments) const {
    const auto mean_and_variance = [](const double* belief) {
      double mean = 0;
      double squares = 0;
      for (Index k = 0; k < levels; ++k)
        mean += belief[k] * spacing * double(k), squares += belief[k] * square(spacing * double(k));
      return std::pair{mean, squares - mean * mean};
    };
    std::vector<double> filtered;
    filter(evidence, motion, &filtered);
    const double chance = -std::expm1(-motion.jump * double(evidence.length));
    std::vector<double> later(levels, 1);
    for (Index b = evidence.blocks() - 1; b > 0; --b) {
      for (Index k = 0; k < levels; ++k) later[k] *= evidence.at(b)[k];
      normalise(later);
      const double* const earlier = &filtered[(b - 1) * levels];
      const auto [from, from_variance] = mean_and_variance(earlier);
      const auto [to, to_variance] = mean_and_variance(later.data());
      diffuse(later, motion, evidence.length);
      const Index row = std::ranges::lower_bound(place_, b * evidence.length) - place_.begin();
      moments.add(row, weight * chance / levels / dot(earlier, later.data(), levels), to - from,
                  from_variance + to_variance);
    }
  }

  Index size_;
  Source source_;
  std::vector<std::pair<Motion, double>>
      motions_;             // with their log weights; half the prior has no wander
  std::vector<int> bins_;   // of each observation's difference
  std::vector<int> place_;  // of each sample among those
  std::vector<double> variances_;
  double weight_ = 1, log_evidence_ = 0, log_odds_ = -infinity;
  Motion motion_;
};

}  // namespace saltus::detail
