#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/automatic/search/budget.hpp>
#include <saltus/automatic/search/model_fitter.hpp>
#include <saltus/automatic/search/selection.hpp>
#include <saltus/detail/season/patterns.hpp>
#include <saltus/detail/season/periods.hpp>

namespace saltus::detail {

/// How the values are read before the search sees them: on which scale, and less which seasons.
/// Neither is in the state, and both change every scale that a search starts from.
struct Transform {
  bool multiplies = false;
  std::vector<LearntSeason> seasons{};  ///< The user's come first.
  double log_prior = 0;
  FittedCandidate leader{};           ///< Of the search's starts; its evidence is the transform's.
  std::vector<Candidate> failures{};  ///< The seasons that could not be fitted.

  [[nodiscard]] bool is_plain() const { return !multiplies && seasons.empty(); }

  [[nodiscard]] Samples scaled(Samples samples) const {
    if (multiplies) samples.change_each(std::mem_fn(&Sample::take_logarithm));
    return samples;
  }

  /// Less a draw of each pattern.
  [[nodiscard]] Samples of(const Samples& raw) const {
    Samples samples = scaled(raw);
    for (const LearntSeason& one : seasons)
      samples.take_out([&](double time) { return Phase(one.season, time).of(one.drawn); });
    return samples;
  }

  /// Estimates the patterns again, beside a model of what they leave. The first `known` stay.
  void learn(const Model& model, const Samples& raw, std::size_t known, const Progress& progress) {
    SumModel sum = sum_model(model, false);
    for (const LearntSeason& one : std::span(seasons).subspan(known))
      sum.seasons.push_back({sum.parts++, one.season, one.fits_period});
    if (sum.seasons.empty()) return;
    const Samples rest =
        Transform{multiplies, {seasons.begin(), seasons.begin() + Index(known)}}.of(raw);
    std::ranges::copy(learn_seasons(sum, rest,
                                    [&](double done) {
                                      if (progress) progress("fitting seasons", done);
                                    }),
                      seasons.begin() + Index(known));
  }

  /// The same for patterns that are learnt already, which stay if that fails.
  void refine(const Model& model, const Samples& raw, std::size_t known, const Progress& progress) {
    try {
      learn(model, raw, known, progress);
    } catch (const std::range_error&) {  // NOLINT(*-empty-catch)
    }
  }
};

/// Whether the changes between samples grow more nearly as the level does than not at all: a score
/// test, by the regression of the logarithms of their sizes on that of the level.
inline bool may_multiply(const Samples& samples) {
  constexpr double least_rise = 3;  // nats
  constexpr double variance =
      1.6;  // of a Gaussian's log size, 1.23, and more as neighbours overlap
  std::vector<double> levels;
  std::vector<double> sizes;
  for (Index i = 1; i < samples.size(); ++i) {
    const auto [low, high] = std::minmax({samples[i - 1].value, samples[i].value});
    if (!(low > 0)) return false;
    if (high > low)
      levels.push_back(std::log((low + high) / 2)), sizes.push_back(std::log(high - low));
  }
  const double mean = std::accumulate(levels.begin(), levels.end(), 0.0) / double(levels.size());
  double rise = 0;
  double expected = 0;  // if they do
  for (std::size_t i = 0; i < levels.size(); ++i) {
    rise += (levels[i] - mean) * (sizes[i] - (levels[i] - mean) / 2) / variance;
    expected += square(levels[i] - mean) / (2 * variance);
  }
  // Where the scale would matter, the differences need only not speak against it.
  return rise + std::min(expected, least_rise + 1) > least_rise;
}

/// Whether jumps come at even intervals, once or twice in a period of so many samples: a flight of
/// stairs, or a square wave.
inline bool are_evenly_spaced(const std::vector<Jump>& jumps, double period) {
  constexpr double shortest = 3;      // samples; any pattern has a step into every one
  constexpr double most_miss = 0.25;  // of the usual wait, by all but this share of the waits
  std::vector<double> waits;
  for (std::size_t j = 1; j < jumps.size(); ++j)
    waits.push_back(double(jumps[j].row - jumps[j - 1].row));
  const double usual = waits.empty() ? 0 : median(waits);
  const auto misses = std::ranges::count_if(
      waits, [&](double wait) { return std::abs(wait - usual) > most_miss * usual; });
  return usual >= shortest && period < (2 + most_miss) * usual * (1 + most_miss) &&
         double(misses) <= most_miss * double(waits.size());
}

/// Chooses the transform with the most evidence. Each is judged by the starts of a search, on one
/// stretch.
class TransformChoice {
 public:
  using ScreeningFit = std::function<FittedCandidate(const Samples&)>;

  /// `raw` are all observed.
  TransformChoice(const Model& given, const Samples& raw, ScreeningFit screening_fit,
                  const Progress& progress)
      : given_(given), raw_(raw), screening_fit_(std::move(screening_fit)), progress_(progress) {}

  bool takes_cycles = false;  ///< Whether a pattern of a few sinusoids is a season too.

  /// The user's seasons that have their patterns.
  static std::size_t known_in(const Model& given) {
    return std::size_t(std::ranges::count_if(
        given.parts, [](const PartModel& part) { return !part.pattern.empty(); }));
  }

  [[nodiscard]] bool tries_logarithm() const {
    const NoiseModel& noise = given_.noise;
    return !noise.multiplies && given_.choose_parts && is_open(noise) && !noise.sd &&
           noise.errors.empty() && !noise.has_instrument() && noise.modulus == 0 &&
           given_.law.kind == LawKind::automatic && raw_.regressor_count() == 0 &&
           known_in(given_) == 0 && raw_.size() >= usual_budget.least_for_parts &&
           may_multiply(raw_) && exact_period(raw_) == 0;
  }

  [[nodiscard]] Transform best() const {
    Transform transform{multiplies(given_)};
    if (!tries_logarithm()) return with_proposals(with_users(transform));
    // The logarithm is the favourite, so its seasons are sought first, and the rival starts from
    // those.
    Transform favourite =
        with_proposals(with_users({.multiplies = true, .log_prior = log_prior_of_addition}));
    // Where it leaves no noise, the starts of a search cannot show how much it explains.
    if (exact_period(favourite.scaled(raw_)) > 0) return favourite;
    transform = with_users(transform);
    const std::size_t users = transform.seasons.size();
    for (const LearntSeason& one : std::span(favourite.seasons).subspan(users))
      add(transform, one.season.period, one.fits_period);
    transform.log_prior = favourite.log_prior - log_prior_of_addition;
    if (transform.seasons.size() > users) fit(transform);
    return evidence_of(favourite) > evidence_of(transform) ? favourite : with_proposals(transform);
  }

  void add(Transform& transform, double period, bool fits_period) const {
    const Season first = with_first_pattern(season(period, given_.calendar()), transform.of(raw_));
    transform.seasons.push_back(
        {.season = first, .drawn = first.pattern, .fits_period = fits_period});
  }

  /// Learns the patterns, and judges it.
  void fit(Transform& transform) const {
    judge(transform);
    if (!transform.leader.failure.empty()) return;
    try {
      transform.learn(transform.leader.model, raw_, known_in(given_), progress_);
    } catch (const std::range_error& error) {
      transform.leader = {.failure = error.what()};
      return;
    }
    judge(transform);
  }

 private:
  /// Adds the seasons that are proposed, while each adds to the evidence.
  [[nodiscard]] Transform with_proposals(Transform transform) const {
    const Converter& limits = given_.noise.converter;
    // Traces that are laid end to end have lost their phases.
    const bool may_add = given_.choose_parts && raw_.trace_count() == 1 &&
                         raw_.size() >= usual_budget.least_for_parts && std::isinf(limits.lower) &&
                         std::isinf(limits.upper) &&
                         std::ranges::none_of(given_.parts, [](const PartModel& part) {
                           return descriptor_of(part).has_harmonics;
                         });
    const Transform before = transform;
    for (int round = 0; round < usual_budget.seasons && may_add; ++round) {
      const PeriodFinder finder(transform.of(raw_), given_.calendar());
      std::vector<double> known;
      known.reserve(transform.seasons.size());
      for (const LearntSeason& one : transform.seasons) known.push_back(one.season.period);
      const PeriodFinder::Proposal proposal = finder.best(known);
      const bool extends = std::ranges::any_of(
          known, [&](double period) { return divides(period, proposal.period); });
      if (proposal.score < -log_prior_of_addition ||
          (!extends && !takes_cycles && finder.is_cycle(proposal.period) &&
           finder.is_cycle(proposal.widest)))
        break;
      Transform trial = transform;
      const double log_prior = log_prior_of_addition + proposal.log_prior;
      trial.log_prior += log_prior;
      add(trial, proposal.period, proposal.log_prior < PeriodFinder::log_prior_of_date && !extends);
      fit(trial);
      if (!trial.leader.failure.empty()) {
        transform.failures.push_back({TimeWords(given_.time_unit).pattern(proposal.period, 1),
                                      infinity, false, trial.leader.failure});
        break;
      }
      const LearntSeason& added = trial.seasons.back();
      if (added.log_bayes_factor + log_prior < 0 || (added.is_cycle && round > 0 && !extends) ||
          !(evidence_of(trial) > evidence_of(transform)) || stays_steps(transform, trial))
        break;
      transform = std::move(trial);
    }
    return transform.seasons.size() == before.seasons.size() + 1 &&
                   transform.seasons.back().is_cycle && !takes_cycles
               ? before
               : transform;
  }

  /// Even steps that are all there is to a trace stay steps, by convention. Then, with their sizes
  /// fitted, they explain about as much as the pattern does.
  [[nodiscard]] bool stays_steps(const Transform& without, const Transform& with) const {
    constexpr double plain_sds = 4;
    constexpr double leeway = 2;  // nats for each step, since a few of the faint ones are missed
    const auto is_plain = [](const Jump& jump) {
      return square(jump.size / plain_sds) > jump.size_variance;
    };
    const JumpSet& steps = without.leader.indicators.main_part();
    double explained = without.leader.log_likelihood;
    for (const Jump& jump : steps.jumps)
      explained += leeway + 0.5 * (1 + std::log1p(steps.variance / jump.size_variance));
    return without.seasons.empty() && explained > with.leader.log_likelihood &&
           std::ranges::none_of(with.leader.indicators.main_part().jumps, is_plain) &&
           are_evenly_spaced(steps.jumps, with.seasons[0].season.period / raw_.typical_step());
  }

  double evidence_of(Transform& transform) const {
    if (!std::isfinite(transform.leader.evidence)) judge(transform);
    return transform.leader.evidence;
  }

  [[nodiscard]] Transform with_users(Transform transform) const {
    for (const PartModel& part : given_.parts) {
      if (!is_season(part) || part.pattern.empty()) continue;
      if (!part.period) refuse("a season has a pattern, but no period");
      Season season = checked(SeasonPart::policy(part));
      season.calendar = given_.calendar();
      transform.seasons.push_back({season, season.pattern});
    }
    for (const PartModel& part : given_.parts) {
      if (!is_season(part) || !part.pattern.empty()) continue;
      const double period = part.period || raw_.size() < 3
                                ? part.period.value_or(0)
                                : PeriodFinder(transform.of(raw_), given_.calendar()).best().period;
      if (period == 0) refuse("there are too few values to find a period; give it");
      add(transform, period, !part.period && given_.calendar().day == 0);
    }
    if (transform.seasons.size() > known_in(given_)) fit(transform);
    return transform;
  }

  void judge(Transform& transform) const {
    transform.leader = screening_fit_(transform.of(raw_));
    transform.leader.evidence += transform.log_prior;
    for (const LearntSeason& one : transform.seasons) transform.leader.evidence += one.log_occam;
    for (Index i = 0; i < raw_.size() && transform.multiplies; ++i)
      transform.leader.evidence -= std::log(raw_[i].value);
  }

  const Model& given_;
  const Samples& raw_;
  ScreeningFit screening_fit_;
  const Progress& progress_;
};

/// Periods that are multiples of one another are one season. The first `given` are kept.
inline std::vector<LearntSeason> merged(std::vector<LearntSeason> seasons, std::size_t given) {
  for (std::size_t k = given; k < seasons.size();) {
    const Season inner = seasons[k].season;
    const auto outer =
        std::find_if(seasons.begin() + Index(k) + 1, seasons.end(), [&](const LearntSeason& one) {
          return divides(inner.period, one.season.period) && calendar_days(one.season) == 0 &&
                 is_lasting(inner) && is_lasting(one.season);
        });
    if (outer == seasons.end()) {
      ++k;
      continue;
    }
    Season& whole = outer->season;
    const Season by_local_time{inner.period, inner.pattern, inner.sds, inner.origin};
    for (std::size_t j = 0; j < whole.pattern.size(); ++j) {
      const Phase phase(by_local_time,
                        whole.origin + whole.period * double(j) / double(whole.pattern.size()));
      whole.pattern[j] += phase.of(inner.pattern),
          whole.sds[j] = std::hypot(whole.sds[j], phase.of(inner.sds));
    }
    whole.repeats = int(std::lround(whole.period / inner.period));
    seasons.erase(seasons.begin() + Index(k));
  }
  return seasons;
}

/// Gives a model of what a transform leaves that transform's scale and seasons; the user's in their
/// places.
inline void add_transform(const Transform& transform, const Model& given, Model& model) {
  model.noise.multiplies = transform.multiplies ? std::optional(true) : std::nullopt;
  const std::vector<LearntSeason> seasons =
      merged(transform.seasons, std::size_t(std::ranges::count_if(given.parts, is_season)));
  auto known = seasons.begin();
  auto learnt = known + Index(TransformChoice::known_in(given));
  const auto part_from = [](const LearntSeason& one) {
    PartModel part = part_that([](const PartDescriptor& kind) { return kind.has_pattern; });
    SeasonPart::store(one.season, part);
    return part;
  };
  for (Index k = 0; k < std::ssize(given.parts); ++k) {
    if (is_season(given.parts[k]))
      model.parts.insert(model.parts.begin() + k,
                         part_from(given.parts[k].pattern.empty() ? *learnt++ : *known++));
  }
  while (learnt != seasons.end()) model.parts.push_back(part_from(*learnt++));
}

}  // namespace saltus::detail
