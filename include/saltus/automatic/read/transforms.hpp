#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

#include <saltus/automatic/search/model_fitter.hpp>
#include <saltus/automatic/search/selection.hpp>
#include <saltus/detail/season/patterns.hpp>
#include <saltus/detail/season/periods.hpp>

namespace saltus::detail {

/// How the values are read before the search sees them: on which scale, and less which seasons.
/// Neither is in the state, and both change every scale that a search starts from.
struct View {
  bool multiplies = false;
  std::vector<LearntSeason> seasons{};  ///< The user's come first.
  double log_prior = 0;
  Contender leader{};                 ///< Of the search's starts; its evidence is the view's.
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
        View{multiplies, {seasons.begin(), seasons.begin() + Index(known)}}.of(raw);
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
  constexpr double least_gain = 3;  // nats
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
  double gain = 0;
  double expected = 0;  // if they do
  for (std::size_t i = 0; i < levels.size(); ++i) {
    gain += (levels[i] - mean) * (sizes[i] - (levels[i] - mean) / 2) / variance;
    expected += square(levels[i] - mean) / (2 * variance);
  }
  // Where the scale would matter, the differences need only not speak against it.
  return gain + std::min(expected, least_gain + 1) > least_gain;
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

/// Chooses the view with the most evidence. Each is judged by the starts of a search, on one
/// stretch.
class ViewChoice {
 public:
  using Scout = std::function<Contender(const Samples&)>;

  /// `raw` are all observed.
  ViewChoice(const Model& given, const Samples& raw, Scout scout, const Progress& progress)
      : given_(given), raw_(raw), scout_(std::move(scout)), progress_(progress) {}

  /// The user's seasons that have their patterns.
  static std::size_t known_in(const Model& given) {
    return std::size_t(std::ranges::count_if(
        given.parts, [](const PartModel& part) { return !part.pattern.empty(); }));
  }

  [[nodiscard]] bool tries_logarithm() const {
    const NoiseModel& noise = given_.noise;
    return !noise.multiplies && given_.choose_parts && noise.kind == NoiseKind::automatic &&
           !noise.sd && noise.errors.empty() && !noise.has_instrument() && noise.modulus == 0 &&
           given_.law.kind == LawKind::automatic && raw_.regressor_count() == 0 &&
           known_in(given_) == 0 && raw_.size() >= least_for_parts && may_multiply(raw_) &&
           exact_period(raw_) == 0;
  }

  [[nodiscard]] View best() const {
    View view{multiplies(given_)};
    if (!tries_logarithm()) return with_proposals(with_users(view));
    // The logarithm is the favourite, so its seasons are sought first, and the rival starts from
    // those.
    View favourite =
        with_proposals(with_users({.multiplies = true, .log_prior = log_prior_of_addition}));
    // Where it leaves no noise, the starts of a search cannot show how much it explains.
    if (exact_period(favourite.scaled(raw_)) > 0) return favourite;
    view = with_users(view);
    const std::size_t users = view.seasons.size();
    for (const LearntSeason& one : std::span(favourite.seasons).subspan(users))
      add(view, one.season.period, one.fits_period);
    view.log_prior = favourite.log_prior - log_prior_of_addition;
    if (view.seasons.size() > users) fit(view);
    return evidence_of(favourite) > evidence_of(view) ? favourite : with_proposals(view);
  }

 private:
  /// Adds the seasons that are proposed, while each adds to the evidence.
  [[nodiscard]] View with_proposals(View view) const {
    constexpr int most_proposals = 4;  // a day, a week, a month and a year
    const Converter& limits = given_.noise.converter;
    const bool may_add = given_.choose_parts && raw_.size() >= least_for_parts &&
                         std::isinf(limits.lower) && std::isinf(limits.upper) &&
                         std::ranges::none_of(given_.parts, [](const PartModel& part) {
                           return descriptor_of(part).has_harmonics;
                         });
    const View before = view;
    for (int round = 0; round < most_proposals && may_add; ++round) {
      const PeriodFinder finder(view.of(raw_), given_.calendar());
      std::vector<double> known;
      known.reserve(view.seasons.size());
      for (const LearntSeason& one : view.seasons) known.push_back(one.season.period);
      const PeriodFinder::Proposal proposal = finder.best(known);
      const bool extends = std::ranges::any_of(
          known, [&](double period) { return divides(period, proposal.period); });
      if (proposal.score < -log_prior_of_addition ||
          (!extends && finder.is_cycle(proposal.period) && finder.is_cycle(proposal.widest)))
        break;
      View trial = view;
      const double log_prior = log_prior_of_addition + proposal.log_prior;
      trial.log_prior += log_prior;
      add(trial, proposal.period, proposal.log_prior < PeriodFinder::log_prior_of_date && !extends);
      fit(trial);
      if (!trial.leader.failure.empty()) {
        view.failures.push_back({TimeWords(given_.time_unit).pattern(proposal.period, 1), infinity,
                                 false, trial.leader.failure});
        break;
      }
      const LearntSeason& added = trial.seasons.back();
      if (added.log_bayes_factor + log_prior < 0 || (added.is_cycle && round > 0 && !extends) ||
          !(evidence_of(trial) > evidence_of(view)) || stays_steps(view, trial))
        break;
      view = std::move(trial);
    }
    return view.seasons.size() == before.seasons.size() + 1 && view.seasons.back().is_cycle ? before
                                                                                            : view;
  }

  /// Even steps that are all there is to a trace stay steps, by convention. Then, with their sizes
  /// fitted, they explain about as much as the pattern does.
  [[nodiscard]] bool stays_steps(const View& without, const View& with) const {
    constexpr double plain_sds = 4;
    constexpr double leeway = 2;  // nats for each step, since a few of the faint ones are missed
    const auto is_plain = [](const Jump& jump) {
      return square(jump.size / plain_sds) > jump.size_variance;
    };
    const Configuration& steps = without.leader.configuration;
    double explained = without.leader.log_likelihood;
    for (const Jump& jump : steps.jumps)
      explained += leeway + 0.5 * (1 + std::log1p(steps.jump_variance / jump.size_variance));
    return without.seasons.empty() && explained > with.leader.log_likelihood &&
           std::ranges::none_of(with.leader.configuration.jumps, is_plain) &&
           are_evenly_spaced(steps.jumps, with.seasons[0].season.period / raw_.typical_step());
  }

  double evidence_of(View& view) const {
    if (!std::isfinite(view.leader.evidence)) judge(view);
    return view.leader.evidence;
  }

  [[nodiscard]] View with_users(View view) const {
    for (const PartModel& part : given_.parts) {
      if (!is_season(part) || part.pattern.empty()) continue;
      if (!part.period) refuse("a season has a pattern, but no period");
      Season season = checked(SeasonPart::policy(part));
      season.calendar = given_.calendar();
      view.seasons.push_back({season, season.pattern});
    }
    for (const PartModel& part : given_.parts) {
      if (!is_season(part) || !part.pattern.empty()) continue;
      const double period = part.period || raw_.size() < 3
                                ? part.period.value_or(0)
                                : PeriodFinder(view.of(raw_), given_.calendar()).best().period;
      if (period == 0) refuse("there are too few values to find a period; give it");
      add(view, period, !part.period && given_.calendar().day == 0);
    }
    if (view.seasons.size() > known_in(given_)) fit(view);
    return view;
  }

  void add(View& view, double period, bool fits_period) const {
    const Season first = with_first_pattern(season(period, given_.calendar()), view.of(raw_));
    view.seasons.push_back({.season = first, .drawn = first.pattern, .fits_period = fits_period});
  }

  void fit(View& view) const {
    judge(view);
    if (!view.leader.failure.empty()) return;
    try {
      view.learn(view.leader.model, raw_, known_in(given_), progress_);
    } catch (const std::range_error& error) {
      view.leader = {.failure = error.what()};
      return;
    }
    judge(view);
  }

  void judge(View& view) const {
    view.leader = scout_(view.of(raw_));
    view.leader.evidence += view.log_prior;
    for (const LearntSeason& one : view.seasons) view.leader.evidence += one.log_occam;
    for (Index i = 0; i < raw_.size() && view.multiplies; ++i)
      view.leader.evidence -= std::log(raw_[i].value);
  }

  const Model& given_;
  const Samples& raw_;
  Scout scout_;
  const Progress& progress_;
};

/// Periods that are multiples of one another are one season. The first `given` are kept.
inline std::vector<LearntSeason> merged(std::vector<LearntSeason> seasons, std::size_t given) {
  for (std::size_t k = given; k < seasons.size();) {
    const Season inner = seasons[k].season;
    const auto outer =
        std::find_if(seasons.begin() + Index(k) + 1, seasons.end(), [&](const LearntSeason& one) {
          return divides(inner.period, one.season.period) && calendar_days(one.season) == 0;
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

/// Gives a model of what a view leaves that view's scale and seasons; the user's in their places.
inline void add_view(const View& view, const Model& given, Model& model) {
  model.noise.multiplies = view.multiplies ? std::optional(true) : std::nullopt;
  const std::vector<LearntSeason> seasons =
      merged(view.seasons, std::size_t(std::ranges::count_if(given.parts, is_season)));
  auto known = seasons.begin();
  auto learnt = known + Index(ViewChoice::known_in(given));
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
