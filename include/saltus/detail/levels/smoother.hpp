#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include <saltus/detail/levels/beliefs.hpp>
#include <saltus/detail/levels/chain.hpp>
#include <saltus/detail/mixture/filter.hpp>
#include <saltus/detail/numerics/log_product.hpp>

namespace saltus::detail {

/// What the observations at one level say of it, each by its probability of being there.
struct LevelSums {
  double count = 0;
  /// Of their log-likelihood in the level, and the precision that they would have as Gaussians.
  double slope = 0, precision = 0;
  double excess = 0;  ///< Of their squared errors over their variances, less 1.
};

struct ChainStatistics {
  ChainCounts counts;
  std::vector<LevelSums> sums;
  double farthest;  ///< The level that two samples in a row most lack.
};

/// The posterior of the levels' chain: a forward pass over pairs of levels, and Kim's backward
/// pass, which takes the earlier level of a pair to be known from the later and the samples so far.
/// That is exact if the background has no state, and if it is noise of one pole with none beside
/// it.
template <Deferred = void>
class LevelSmoother {
 public:
  using Weights = std::array<double, most_levels>;
  /// Of a sample, each level's probability, and that of a move into it.
  using Visitor = std::function<void(Index, const Weights&, double)>;

  /// Runs the forward pass; see `LevelBeliefs` for the `doubt`.
  LevelSmoother(const LevelModel& model, const Samples& samples, const Frame& frame,
                const Waits& waits, double doubt = 0);

  [[nodiscard]] double log_likelihood() const { return log_likelihood_; }
  [[nodiscard]] const Layout& layout() const { return beliefs_.layout(); }
  /// See `LevelBeliefs::error_of`.
  [[nodiscard]] std::pair<double, double> error_of(std::span<const double> form) const {
    return beliefs_.error_of(form, weights_);
  }

  /// Visits the samples from the last to the first.
  // NOLINTNEXTLINE(*-use-nodiscard): a visitor may be all that is wanted
  ChainStatistics smooth(const Visitor& visit = {}) const;

  /// Each sample's level, in a draw from the posterior.
  [[nodiscard]] std::vector<int> draw(Random& random) const;

 private:
  /// A sample's record has each level's shares of origin, and then these, with one for each level.
  enum Kept : std::uint8_t { slope, precision, excess, kept };
  /// Keeps a level that is ruled out clear of underflow, and a share clear of subnormal floats.
  static constexpr double least_weight = 1e-100, least_share = 1e-30;

  /// A number for each branch, in whole bundles.
  using Branches = std::array<double, most_levels * most_levels>;

  [[nodiscard]] const float* record(Index i) const { return &records_[i * width_]; }

  /// Fills each branch's likelihood and correction. Returns the logarithm of their common factor.
  [[gnu::flatten]] double weigh(const Sample& sample) {
    const System<double>& system = beliefs_.system();
    const std::vector<Scale<double>>& noise = system.noise();
    const int scales = int(noise.size());
    const int branches = count_ * beliefs_.sources();
    Lanes peaks = -infinity;
    for (int first = 0, k = 0; first < branches; first += Lanes::size) {
      const Lanes level = Lanes::load(&noise_[first]) * sample.level;
      for (const Scale<double>& scale : noise) {
        const Lanes error = Lanes::load(&errors_[first]) - level * scale.mean;
        const Lanes variance = Lanes::load(&variances_[first]) + level * level * scale.variance;
        residuals_[k] = system.model().instrument
                            ? tilted_residual(system, sample, error, variance, branches - first)
                            : gaussian_residual(error, variance);
        peaks = larger(peaks, residuals_[k++].exponent + Lanes::load(&unused_[first]));
      }
    }
    const double peak = peaks.largest();
    std::array<Lanes, most_noise_scales> shares;
    for (int first = 0, k = 0; first < branches; first += Lanes::size, k += scales) {
      Residual* own = &residuals_[k];
      for (int s = 0; s < scales; ++s) own[s].exponent = smaller(own[s].exponent, peak);
      const Correction all =
          correction_for(scales, probabilities_.data(), own, peak, shares.data());
      store(all.likelihood, &likelihoods_[first]), store(all.shift, &shifts_[first]);
      store(all.shrinkage, &shrinkages_[first]),
          store(all.shrinkage + all.shift_variance, &precisions_[first]);
      const Lanes level = Lanes::load(&noise_[first]) * sample.level;
      Lanes excesses = 0.0;
      for (int s = 0; s < scales; ++s)
        excesses += (scales == 1 ? 1.0 : shares[s] / all.likelihood) *
                    (Lanes::load(&variances_[first]) + level * level * noise[s].variance) *
                    (own[s].shift * own[s].shift - own[s].shrinkage);
      store(excesses, &excesses_[first]);
    }
    // An instrument's probabilities have no unit.
    return peak - 0.5 * log_two_pi - (system.model().instrument ? 0 : log_unit_);
  }

  /// Returns the total weight, which is divided out.
  double join(const Square& transition, float* kept_here) {
    const int sources = beliefs_.sources();
    Weights next;
    double total = 0;
    for (int j = 0; j < count_; ++j) {
      double* shares = &shares_[j * count_];
      const auto branch = [&](int i) { return sources == 1 ? j : j * count_ + i; };
      double sum = 0;
      for (int i = 0; i < count_; ++i)
        sum += shares[i] = weights_[i] * transition(i, j) * likelihoods_[branch(i)];
      if (beliefs_.has_rivals()) {
        const int best = int(std::max_element(shares, shares + count_) - shares);
        for (int i = 0; i < count_; ++i) shares[i] = beliefs_.are_rivals(i, best) ? 0 : shares[i];
        sum = std::accumulate(shares, shares + count_, 0.0);
      }
      total += next[j] = sum;
      if (!(sum > std::numeric_limits<double>::min())) shares[j] = sum = 1;
      std::array<double, kept> means{};
      const double inverse = 1 / sum;
      for (int i = 0; i < count_; ++i) {
        const double share = shares[i] *= inverse;
        kept_here[j * count_ + i] = float(share < least_share ? 0 : share);
        means[slope] += share * shifts_[branch(i)],
            means[precision] += share * precisions_[branch(i)];
        means[excess] += share * excesses_[branch(i)];
      }
      constexpr double largest = 1e30;  // of a float
      for (int k = 0; k < kept; ++k)
        kept_here[(count_ + k) * count_ + j] = float(std::clamp(means[k], -largest, largest));
    }
    if (!std::isnormal(total)) refuse_range();
    const double inverse = 1 / total;
    for (int j = 0; j < count_; ++j) weights_[j] = std::max(next[j] * inverse, least_weight);
    return total;
  }

  const LevelModel& model_;
  const Samples& samples_;
  const Waits& waits_;
  int count_, width_;
  LevelBeliefs beliefs_;
  std::vector<Square> transitions_;
  Buffer<float> records_;
  std::vector<Residual> residuals_;
  std::vector<Lanes> probabilities_;
  Branches noise_{}, unused_{}, errors_{}, variances_{}, likelihoods_{}, shifts_{}, shrinkages_{},
      precisions_{}, excesses_{}, shares_{};
  Weights weights_{};
  double log_unit_ = std::log(layout().unit()), log_likelihood_ = 0;
};

template <Deferred D>
LevelSmoother<D>::LevelSmoother(const LevelModel& model, const Samples& samples, const Frame& frame,
                                const Waits& waits, double doubt)
    : model_(model),
      samples_(samples),
      waits_(waits),
      count_(model.count()),
      width_(count_ * (count_ + kept)),
      beliefs_(model, frame, doubt),
      transitions_(waits.transitions(model.levels)),
      records_(samples.size() * width_) {
  const int branches = count_ * beliefs_.sources();
  for (int k = 0; k < std::ssize(noise_); ++k) {
    noise_[k] = k < branches ? model.levels.noise[k / beliefs_.sources()] : 1;
    unused_[k] = k < branches ? 0 : -infinity;
  }
  for (const Scale<double>& scale : beliefs_.system().noise())
    probabilities_.emplace_back(scale.probability);
  residuals_.resize(probabilities_.size() * (1 + branches / Lanes::size));
  std::fill_n(weights_.begin(), count_, 1.0 / count_);
  LogProduct densities;
  double before = not_a_number;
  for (Index i = 0; i < samples.size(); ++i) {
    const Sample sample = beliefs_.system().seen(samples[i]);
    beliefs_.predict(sample, std::exchange(before, sample.time), errors_.data(), variances_.data());
    if (sample.observed()) {
      densities.add_log(weigh(sample));
    } else {
      std::fill_n(likelihoods_.begin(), branches, 1);
      for (Branches* terms : {&shifts_, &shrinkages_, &precisions_, &excesses_})
        std::fill_n(terms->begin(), branches, 0);
    }
    densities.multiply(join(transitions_[waits.class_of(i)], &records_[i * width_]));
    beliefs_.correct(shares_.data(), shifts_.data(), shrinkages_.data());
  }
  log_likelihood_ = densities.log();
  if (!std::isfinite(log_likelihood_)) refuse_range();
}

template <Deferred D>
ChainStatistics LevelSmoother<D>::smooth(const Visitor& visit) const {
  std::vector<Square> pairs(transitions_.size(), Square(count_));
  std::vector<LevelSums> sums(count_);
  const double unit = layout().unit();
  double farthest = model_.levels.values[0];
  double most = 0;
  double later_error = 0;
  Weights weights = weights_;
  for (Index i = samples_.size() - 1; i >= 0; --i) {
    const float* shares = record(i);
    const auto of = [&](Kept what, int j) { return double(shares[(count_ + what) * count_ + j]); };
    Square& own = pairs[waits_.class_of(i)];
    Weights before;
    std::fill_n(before.begin(), count_, 0);
    double moved = 0;
    double total = 0;
    int likeliest = 0;
    for (int j = 0; j < count_; ++j) {
      for (int k = 0; k < count_; ++k) {
        const double pair = weights[j] * shares[j * count_ + k];
        own(k, j) += pair, before[k] += pair, total += pair, moved += k == j ? 0 : pair;
      }
      if (of(precision, j) == 0) continue;
      sums[j].count += weights[j], sums[j].slope += weights[j] * of(slope, j);
      sums[j].precision += weights[j] * of(precision, j),
          sums[j].excess += weights[j] * of(excess, j);
      if (weights[j] > weights[likeliest]) likeliest = j;
    }
    const double error =
        of(precision, likeliest) > 0 ? of(slope, likeliest) / of(precision, likeliest) : 0;
    if (const double lack = error * later_error * of(precision, likeliest); lack > most)
      most = lack, farthest = model_.levels.values[likeliest] + unit * (error + later_error) / 2;
    later_error = error;
    if (visit) visit(i, weights, waits_.class_of(i) == 0 ? 0 : moved);
    const double inverse = 1 / total;
    for (int j = 0; j < count_; ++j)
      weights[j] = before[j] < least_weight ? 0 : before[j] * inverse;
  }
  for (LevelSums& one : sums) one.slope /= unit, one.precision /= square(unit);
  return {waits_.counts(model_.levels, transitions_, pairs), std::move(sums), farthest};
}

template <Deferred D>
std::vector<int> LevelSmoother<D>::draw(Random& random) const {
  const auto pick = [&](const auto* shares) {
    int level = 0;
    for (double left = open_uniform(random) - shares[0]; left > 0 && level + 1 < count_;)
      left -= shares[++level];
    return level;
  };
  std::vector<int> path(samples_.size(), pick(weights_.data()));
  for (Index i = samples_.size() - 1; i > 0; --i) path[i - 1] = pick(record(i) + path[i] * count_);
  return path;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE class LevelSmoother<void>;
#endif

}  // namespace saltus::detail
