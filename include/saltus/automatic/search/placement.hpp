#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <saltus/automatic/search/budget.hpp>
#include <saltus/automatic/search/revision.hpp>
#include <saltus/detail/kalman/given_jumps.hpp>

/// Where the jumps and the outliers are, under a given background.
namespace saltus::detail {

/// Each value's median with two neighbours on either side. Steps and pulses of three samples
/// survive it, and outliers do not.
inline std::vector<double> running_median(const std::vector<double>& values) {
  constexpr Index width = 5;
  std::vector<double> medians = values;
  for (Index i = 0; i < std::ssize(values) && width <= std::ssize(values); ++i) {
    std::array<double, width> nearby{};
    std::copy_n(&values[std::clamp<Index>(i - width / 2, 0, std::ssize(values) - width)], width,
                nearby.begin());
    std::ranges::sort(nearby);
    medians[i] = nearby[width / 2];
  }
  return medians;
}

/// Where a placement starts: the peaks of the contrast between the means of up to 8 values on
/// either side. With `noise_sd`, a peak must stand out from white noise of that sd. With 0, it must
/// stand out from the other contrasts, and so from any background.
inline Indicators first_indicators(const std::vector<double>& given, double noise_sd,
                                   double roughness, bool allows_outliers) {
  // In sds. False jumps are soon dropped, but a missing edge of a pulse may not be found.
  const double least = noise_sd > 0 ? 3.2 : 4;
  constexpr double outlier_sds = 4;
  const Index count = std::ssize(given);
  Indicators first;
  JumpSet& found = first.main_part() = {.variance = square(2 * roughness)};
  std::vector<double> values = given;
  if (allows_outliers) {
    for (Index i = 0; const double middle : running_median(given)) {
      const double sds = std::abs(given[i] - middle) / roughness;
      first.inflations.push_back(sds > outlier_sds ? sds * sds : 1);
      if (sds > outlier_sds) values[i] = middle;
      ++i;
    }
  }
  std::vector<bool> is_covered(count);
  for (Index width = noise_sd > 0 && !allows_outliers ? 1 : 2; width <= 8 && 2 * width <= count;
       width *= 2) {
    std::vector<double> contrasts(count + 1 - 2 * width);
    for (Index i = 0; i < std::ssize(contrasts); ++i) {
      for (Index k = 0; k < width; ++k)
        contrasts[i] += (values[i + width + k] - values[i + k]) / double(width);
    }
    const double trend = noise_sd > 0 ? 0 : median(contrasts);
    const double white = std::max(noise_sd, roughness) * std::sqrt(2 / double(width));
    const double sd = noise_sd > 0 ? white : std::max(white, robust_sd(contrasts));
    const auto size = [&](Index i) { return std::abs(contrasts[i] - trend); };
    for (Index i = 0; i < std::ssize(contrasts); ++i) {
      bool is_peak = size(i) > least * sd;
      for (Index k = std::max<Index>(i - width + 1, 0);
           is_peak && k < std::min(i + width, std::ssize(contrasts)); ++k)
        is_peak = size(k) <= size(i) && !is_covered[k + width];
      if (!is_peak) continue;
      is_covered[i + width] = true;
      found.jumps.push_back({i + width, contrasts[i] - trend});
    }
  }
  std::ranges::sort(found.jumps, {}, &Jump::row);
  for (const Jump& jump : found.jumps)
    found.variance += square(jump.size) / double(found.jumps.size());
  return first;
}

/// What is known of one direction's jumps beforehand.
struct JumpPrior {
  std::span<const double> waits;  ///< Before each sample.
  double rate;
  int sign = 0;  ///< Of them all, if they have one.
  /// Whether the waits times the rate are the odds of one jump, and not a number of them.
  bool are_odds = false;
  bool needs_one = false;  ///< Whether a jump stays however weak.
  bool may_add = true;
  double least_variance = 0, most_variance = infinity;  ///< Of their sizes.
};

/// Judges a set of jumps, each by its evidence summed over the places between its neighbours, and
/// changes them.
class Placement {
 public:
  Placement(const Interventions& seen, const JumpPrior& prior, const JumpSet& given)
      : prior_(prior), given_(given) {
    const Index count = std::ssize(given.jumps);
    for (Index j = 0; j <= count; ++j) {
      const Index first = j == 0 ? 1 : given.jumps[j - 1].row + 1;
      const Index end = j == count ? std::ssize(prior.waits) : given.jumps[j].row;
      additions_.push_back(best_of(first, std::span(seen.score).subspan(first, end - first),
                                   seen.information.data() + first));
      if (j == count) break;
      const Interventions::LeaveOneOut& without = seen.left_out[j];
      returns_.push_back(best_of(without.first, without.score, without.information.data()));
      present_.push_back(jump_at(given.jumps[j].row, without.first, without.score.data(),
                                 without.information.data()));
    }
  }

  /// The jumps as they are, with their sizes.
  [[nodiscard]] const std::vector<Jump>& jumps() const { return present_; }

  /// Of jump j being at its place, and not at another between its neighbours.
  [[nodiscard]] double log_share_of_place(std::size_t j) const {
    return log_odds_of(present_[j]) - returns_[j].log_odds;
  }

  /// Drops each jump whose odds are below 1, moves the others to their best places, and adds the
  /// best new one between any two.
  [[nodiscard]] std::vector<Jump> revised() const {
    constexpr double least_rise = 0.1;  // nats, of a move
    const Index count = std::ssize(present_);
    Revision revision(present_);
    for (Index j = 0; j <= count; ++j) {
      if (prior_.may_add &&
          additions_[j].log_odds > (count == 0 && prior_.needs_one ? -infinity : margin_to_add))
        revision.add(j, additions_[j].log_odds, {additions_[j].jump});
      if (j == count) break;
      const Place& back = returns_[j];
      const double rise = back.peak - log_odds_of(present_[j]);
      if (const double variance = present_[j].size_variance;
          back.jump.row == 0 || variance > unseen * (variance + given_.variance)) {
        revision.drop(j, infinity);
      } else if (back.log_odds < 0 && (count > 1 || !prior_.needs_one)) {
        revision.drop(j, rise - back.log_odds);
      } else if (rise > least_rise) {
        revision.move(j, rise, back.jump);
      }
    }
    return std::move(revision).made(&Jump::row);
  }

 private:
  /// Of a size's prior variance. The data leave more of it where a jump has died away in a gap.
  static constexpr double unseen = 0.999;

  struct Place {
    Jump jump{};
    double peak = -infinity, log_odds = -infinity;
  };

  [[nodiscard]] Jump jump_at(Index row, Index first, const double* score,
                             const double* information) const {
    constexpr double least_information = 1e-300;  // where the data say nothing of a jump
    const double variance = 1 / std::max(information[row - first], least_information);
    return {row, score[row - first] * variance, variance,
            prior_.are_odds ? 1 : std::max(1.0, prior_.rate * prior_.waits[row])};
  }

  /// The log odds of a jump at its place: a size of variance v gains v r²/2(1 + vN) − ½ log(1 +
  /// vN).
  [[nodiscard]] double log_odds_of(const Jump& jump) const {
    const double ratio = given_.variance / jump.size_variance;
    return 0.5 *
               (square(jump.size) / jump.size_variance * ratio / (1 + ratio) - std::log1p(ratio)) +
           std::log(prior_.rate * prior_.waits[jump.row]);
  }

  [[nodiscard]] Place best_of(Index first, std::span<const double> score,
                              const double* information) const {
    // Below the highest exponent; it keeps the odds from underflowing, which is slow.
    constexpr double negligible = 60;
    const double v = given_.variance;
    const Index count = std::ssize(score);
    const Eigen::Map<const Eigen::ArrayXd> scores(score.data(), count);
    const Eigen::Map<const Eigen::ArrayXd> waits(prior_.waits.data() + first, count);
    const Eigen::ArrayXd shrinkage =
        1 / (1 + v * Eigen::Map<const Eigen::ArrayXd>(information, count));
    Eigen::ArrayXd odds = 0.5 * v * scores.square() * shrinkage;
    double highest = -infinity;
    for (Index i = 0; i < count; ++i) {
      if (waits[i] == 0 || scores[i] * prior_.sign < 0 || shrinkage[i] > unseen)
        odds[i] = -infinity;
      highest = std::max(highest, odds[i]);
    }
    if (highest == -infinity) return {};
    odds = waits * (odds - highest).max(-negligible).exp() * shrinkage.sqrt();
    const Index best = std::max_element(odds.data(), odds.data() + count) - odds.data();
    const Jump jump = jump_at(first + best, first, score.data(), information);
    return {jump, highest + std::log(prior_.rate * odds[best]),
            highest + std::log(prior_.rate * odds.sum())};
  }

  const JumpPrior& prior_;
  const JumpSet& given_;
  std::vector<Place> additions_, returns_;
  std::vector<Jump> present_;
};

/// Revises the indicators until they stand, a direction at a time. prior_of(direction) gives its
/// `JumpPrior`, or nothing if it has no jumps; reweigh(seen, next) revises the outliers, and may
/// change the model. Returns what was last seen of the first direction, and the sweeps that changed
/// something.
template <std::invocable Sum, std::invocable<std::size_t> PriorOf,
          std::invocable<const Interventions&, Indicators&> Reweigh>
std::pair<Interventions, int> settle(const GivenJumps& kalman, const Sum& sum, Indicators& given,
                                     const PriorOf& prior_of, const Reweigh& reweigh) {
  const std::size_t directions = given.directions.size();
  for (std::size_t turn = 0, standing = 0;; ++turn) {
    // The first direction comes last in each sweep.
    const std::size_t direction = (turn + 1) % directions;
    Interventions seen = kalman.interventions(sum(), given, direction);
    Indicators next = given;
    if (const std::optional<JumpPrior> prior = prior_of(direction)) {
      const Placement placement(seen, *prior, given.directions[direction]);
      given.directions[direction].jumps = placement.jumps();
      JumpSet& revised = next.directions[direction];
      revised.set_jumps(placement.revised());
      revised.variance = std::clamp(revised.variance, prior->least_variance, prior->most_variance);
    }
    if (direction == 0) reweigh(seen, next);
    standing = next.is_near(given) ? standing + 1 : 0;
    const auto sweep = int(turn / directions);
    if (direction == 0 && (standing >= directions || sweep == usual_budget.sweeps))
      return {std::move(seen), sweep};
    if (standing == 0) given = std::move(next);
  }
}

/// Each sample's share in the Gaussians of the noise's law, given all the other samples.
struct OutlierWeights {
  std::vector<double> inflations;    ///< Of the Gaussian with each sample's mean precision.
  double outliers = 0, squares = 0;  ///< In the widest Gaussian: their number, and Σ error²/noise.

  OutlierWeights(const Interventions& seen, const std::vector<Scale<double>>& law) {
    for (Index i = 0; i < std::ssize(seen.error); ++i) {
      const auto variance = [&](double inflation) {
        return seen.prediction_variance[i] + seen.noise_variance[i] * inflation;
      };
      const double half_square = 0.5 * square(seen.error[i]);
      const double widest = variance(law.back().variance);
      double total = 0;
      double precision = 0;
      double last = 0;
      for (const Scale<double>& scale : law) {
        const double own = variance(scale.variance);
        last = scale.probability * std::sqrt(1 / own) *
               (own == widest ? 1 : std::exp(half_square * (1 / widest - 1 / own)));
        total += last, precision += last / scale.variance;
      }
      inflations.push_back(total / precision);
      outliers += last / total;
      squares += last / total * 2 * half_square / seen.noise_variance[i];
    }
  }
};

}  // namespace saltus::detail
