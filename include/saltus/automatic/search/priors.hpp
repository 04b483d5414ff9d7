#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/kalman/directions.hpp>
#include <saltus/detail/kalman/indicators.hpp>
#include <saltus/detail/numerics/special.hpp>
#include <saltus/model/timeline.hpp>

/// The priors under which models are compared. All are logarithms, and none depends on the units.
namespace saltus::detail {

/// Of each part or other change that the search adds to plain steps: one trace in twelve has it. It
/// was set on generated steps, with and without backgrounds.
inline constexpr double log_prior_of_addition = -2.5;

/// A size is known beforehand to within a factor of e⁵ = 150.
inline constexpr double log_width_of_size = 5;

/// Laplace's method: what is left of a flat prior of this width, once the data have settled a
/// parameter to a standard error.
inline double log_occam(double standard_error, double width) {
  return std::min(0.0, std::log(std::sqrt(2 * pi) * standard_error / width));
}

/// The same for a compound Poisson law, whose parameters only its `count` jumps tell of. Their
/// expected number λ has the density 1/(1 + λ)², so a trace is as likely to expect less than one
/// as more.
inline double log_occam(const LawModel& law, const LawModel& given, double count) {
  // A typical size is known only as well as each jump's, which noise blurs by about this share.
  constexpr double least_spread = 0.2;
  constexpr double log_width_of_spread = 2;  // from 0.07 of the size to half of it
  count = std::max(count, 1.0);
  double sum = given.rate ? 0 : std::log(std::sqrt(2 * pi * count) / square(1 + count));
  const double error = 1 / std::sqrt(2 * count);
  if (law.jumps != given.jumps) sum -= 1;  // another kind of jump: one trace in four has it
  if (law.jumps != JumpKind::sized)
    return sum + (given.sigma || given.scale ? 0 : log_occam(error, log_width_of_size));
  const double spread = std::max(*law.sigma / *law.scale, least_spread);
  return sum + log_occam(spread / std::sqrt(count), log_width_of_size) +
         log_occam(error, log_width_of_spread);
}

/// The log-likelihood of waits, in samples, if most are brief and the others long: two geometric
/// laws, fitted by expectation and maximisation. Their further mean and their share are paid for.
inline double log_likelihood_of_bursts(const std::vector<double>& waits, double mean_wait) {
  const auto count = double(waits.size());
  std::array shares{0.5, 0.5};
  std::array means{median(waits) + 0.5, 2 * mean_wait};
  double sum = 0;
  for (int round = 0; round < usual_budget.em_rounds; ++round) {
    std::array<double, 2> counts{};
    std::array<double, 2> totals{};
    sum = 0;
    for (const double wait : waits) {
      const auto term = [&](int k) {
        return std::log(shares[k] / means[k]) + (wait - 1) * std::log1p(-1 / means[k]);
      };
      const double both = log_add(term(0), term(1));
      const double brief = std::exp(term(0) - both);
      counts[0] += brief, totals[0] += brief * wait;
      counts[1] += 1 - brief, totals[1] += (1 - brief) * wait, sum += both;
    }
    // Each keeps one wait's worth of what it was.
    for (const int k : {0, 1})
      shares[k] = (counts[k] + 1) / (count + 2),
      means[k] = (totals[k] + means[k]) / (counts[k] + 1);
  }
  return sum + log_occam(1 / std::sqrt(count), log_width_of_size) +
         log_occam(0.5 / std::sqrt(count), 1);
}

/// The share of some jumps that rise, if they plainly go one way more often, as a dye's bleaching
/// does.
inline std::optional<double> upward_share(const std::vector<Jump>& jumps) {
  // In nats, for a uniform share against a half: 19 jumps that all go one way.
  constexpr double least_evidence = 10;
  double rises = 0;
  double count = 0;
  double evidence = 0;
  for (const Jump& jump : jumps) {
    const double chance = (rises + 1) / (count + 2);
    evidence += std::log(2 * (jump.size > 0 ? chance : 1 - chance));
    rises += double(jump.size > 0), count += 1;
  }
  return evidence > least_evidence ? std::optional((rises + 1) / (count + 2)) : std::nullopt;
}

/// Steps often keep their distance or come in bursts, and often alternate or go one way. This is
/// the evidence for that, against a Poisson process with independent signs, which stays the
/// likeliest beforehand.
///
/// Regular waits are gamma about their median, the nearer to a clock's the higher the shape; but a
/// few are any length, where a jump was missed or is false. They are counted in samples, so a
/// Poisson process's are geometric. A sign repeats with a chance that is Beta(½, ½).
inline double log_regularity(const std::vector<Jump>& jumps) {
  constexpr std::array shapes{1.0, 4.0, 16.0, 64.0, 256.0};
  constexpr double regular_share = 0.2;  // of all traces
  constexpr double stray_share = 0.1;    // of a regular trace's waits
  std::vector<double> waits;
  double repeats = 0;
  for (std::size_t j = 1; j < jumps.size(); ++j) {
    waits.push_back(double(jumps[j].row - jumps[j - 1].row));
    repeats += double(jumps[j].size * jumps[j - 1].size > 0);
  }
  const auto count = double(waits.size());
  if (count < 2) return 0;
  const double usual = median(waits);
  const double steps = double(jumps.back().row - jumps[0].row) / count;  // in a mean wait
  const auto log_geometric = [&](double wait) {
    return (wait - 1) * std::log1p(-1 / (steps + 1 / count)) - std::log(steps);
  };
  constexpr double bursting_share = 0.05;  // a choice; of all traces
  double of_waits = std::log(bursting_share) + log_likelihood_of_bursts(waits, steps);
  for (const double wait : waits) of_waits -= log_geometric(wait);
  of_waits = log_add(of_waits, std::log(1 - regular_share - bursting_share));
  for (const double shape : shapes) {
    // The usual wait is known √shape times better than a Poisson process's, which is paid for.
    double sum = std::log(regular_share / double(shapes.size()) / std::sqrt(shape));
    for (const double wait : waits) {
      const double x = shape * wait / usual;
      const double log_chance =
          std::min(0.0, shape * std::log(x) - x - log_gamma(shape) - std::log(wait));
      sum += log_add(std::log(stray_share),
                     std::log(1 - stray_share) + log_chance - log_geometric(wait));
    }
    of_waits = log_add(of_waits, sum);
  }
  const double of_signs = log_gamma(repeats + 0.5) + log_gamma(count - repeats + 0.5) -
                          log_gamma(count + 1) - std::log(pi) + count * std::numbers::ln2;
  return of_waits + log_add(0, of_signs) - std::numbers::ln2;
}

/// The same for a `set` of jumps that may come with the `leading` ones; see `odds_beside`.
/// log_rarity(j) is the chance, by its rate alone, that jump j falls as near to its place as the
/// data can tell.
template <std::invocable<std::size_t> Rarity>
double log_coincidence(const JumpSet& set, const JumpSet& leading, const Rarity& log_rarity) {
  const auto count = double(leading.jumps.size());
  const double together = coinciding(set, leading);
  double sum = log_gamma(together + coinciding_share) - log_gamma(coinciding_share) +
               log_gamma(count - together + 1 - coinciding_share) -
               log_gamma(1 - coinciding_share) - log_gamma(count + 1);
  for (std::size_t j = 0; j < set.jumps.size(); ++j)
    sum -= has_row(leading, set.jumps[j].row) ? log_rarity(j) : 0;
  return sum;
}

/// The log density of a jump's estimate under a law of sizes.
inline double log_size_density(const LawModel& law, const Jump& jump) {
  const auto about = [&](double mean, double variance) {
    return log_normal_density(jump.size - mean, variance + jump.size_variance);
  };
  if (law.jumps == JumpKind::sized)
    return log_add(about(*law.scale, square(*law.sigma)), about(-*law.scale, square(*law.sigma))) -
           std::numbers::ln2;
  // The others are taken for the Gaussian of their mean square, on their own side of 0.
  const double sds = direction_of(law) * jump.size / std::sqrt(2 * jump.size_variance);
  return about(0, law.sigma ? square(*law.sigma) : 2 * square(*law.scale)) +
         std::log(std::erfc(-sds));
}

/// The law with these `kind` of jumps that suits the sizes, in what the user left open.
inline LawModel law_of_sizes(JumpKind kind, const std::vector<Jump>& jumps, double rate,
                             LawModel law, const LawModel& given) {
  constexpr double least_spread = 0.1;  // of a typical size; sizes are seldom more alike
  const auto count = double(jumps.size());
  double mean = 0;
  double mean_square = 0;
  double blur = 0;
  for (const Jump& jump : jumps) {
    mean += std::abs(jump.size) / count, mean_square += square(jump.size) / count;
    blur += jump.size_variance / count;
  }
  // No size is known to be below its error.
  mean = std::max(mean, std::sqrt(blur)), mean_square = std::max(mean_square, blur);
  law.jumps = kind, law.rate = rate, law.sigma = law.scale = std::nullopt;
  if (kind == JumpKind::gaussian) {
    law.sigma = std::sqrt(mean_square);
  } else if (kind == JumpKind::sized) {
    // The estimates' own errors hide a spread, the better the fewer they are.
    law.scale = mean;
    law.sigma = std::sqrt(std::max(mean_square - square(mean) - blur, 0.0) +
                          square(least_spread * mean) + blur * std::sqrt(2 / count));
  } else {
    law.scale = std::sqrt(mean_square / 2);
  }
  for (const Quantity<LawModel>& one : quantities_of(law)) {
    if (given.*one.value) law.*one.value = given.*one.value;
  }
  return law;
}

}  // namespace saltus::detail
