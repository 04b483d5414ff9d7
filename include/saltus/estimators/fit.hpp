#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <tuple>
#include <variant>
#include <vector>

#include <saltus/detail/fit/model_search.hpp>
#include <saltus/detail/fit/sum_parameters.hpp>
#include <saltus/detail/season/patterns.hpp>
#include <saltus/estimators/mmse.hpp>

namespace saltus {

template <Law L, Operator O, Noise N>
struct Fit : FitQuality {
  Process<L, O> process;
  N noise;
};

/// A fitted sum of parts, whose slopes, amplitudes and coefficients are set to their estimates.
template <class S, class N>
struct SumFit : FitQuality {
  S signal;
  N noise;
};

namespace detail {

inline void require_known_names(const std::vector<std::string>& fixed,
                                const std::vector<std::string>& known) {
  for (const std::string& name : fixed) {
    if (contains(known, name)) continue;
    refuse("there is no parameter '", name, "' to fix; the model has ", joined(known));
  }
}

/// Maximises a sum's likelihood, and returns the point with its quality under a flat start.
template <Deferred = void>
std::pair<Point, FitQuality> fit_family(const SumFamily& family, const ParameterSpace& space,
                                        const Samples& samples, const FitOptions& options) {
  const SumModel guess = family.model_at(space.start());
  const auto count = double(samples.observations());
  if (count <= double(Layout(guess, Frame(samples)).free_directions().size()) &&
      !space.start().empty())
    refuse(count, " values are too few to fit ", space.coordinates()[0].parameter.name,
           "; give the model in full");
  constexpr double breadth = 10;  // times the data's spread: the start's prior is as good as flat
  // Choices that bound the work: a short trace gets 15 hypotheses, and no more.
  constexpr double tolerance = 1e-3;
  constexpr Index least_length = 400;
  // In nats. Merging makes any other likelihood too rough to maximise as far as a Gaussian one.
  constexpr double negligible_if_exact = 1e-6;
  constexpr double negligible_if_merged = 1e-3;
  constexpr double half_way = 15;  // iterations, at which the progress reported is a half
  const SumLikelihood likelihood(
      samples, Effort::for_result(tolerance, std::max(samples.observations(), least_length)),
      breadth);
  SearchLimits limits{guess.is_gaussian() ? negligible_if_exact : negligible_if_merged};
  if (options.progress)
    limits.on_iteration = [&, done = 0](int) mutable {
      ++done, options.progress(done / (done + half_way));
    };
  const Maximum maximum = maximise_with_scans(likelihood, family, space.start(), limits);
  FitQuality quality{flat_log_likelihood(family.model_at(maximum.point), samples),
                     int(maximum.point.size()), 0, maximum.converged, space.undetermined(maximum)};
  quality.bic = quality.free_parameters * std::log(count) - 2 * quality.log_likelihood;
  return {maximum.point, quality};
}

template <Part... Parts, AnyNoisePolicy N, std::size_t... K>
SumFit<Signal<Parts...>, N> fit_sum(const Signal<Parts...>& signal, const Column& times,
                                    const Column& values, const N& noise, const FitOptions& options,
                                    std::index_sequence<K...> /*parts*/) {
  const SumModel given = sum_model(signal, noise);
  const Samples samples = samples_for(given, times, values);
  SumParameters free(samples, options.fixed, options.poles,
                     Layout(given, Frame(samples)).constant() < 0);
  const std::tuple builders{free.add(std::get<K>(signal.parts), K)...};
  const auto noise_at = free.add_noise(noise);
  require_known_names(options.fixed, free.known_names());
  const auto signal_at = [&](const Point& z) {
    return Signal<Parts...>{{std::get<K>(builders)(z)...}};
  };
  const SumFamily family =
      family_over(free.space, [&](const Point& z) { return sum_model(signal_at(z), noise_at(z)); });
  const auto [point, quality] = fit_family(family, free.space, samples, options);
  SumFit<Signal<Parts...>, N> fitted{quality, signal_at(point), noise_at(point)};
  const SumModel started = with_estimated_start(family.model_at(point), samples);
  int column = 0;
  ((read_start(started, column, std::get<K>(fitted.signal.parts)),
    column += int(!std::same_as<Parts, Response>)),
   ...);
  return fitted;
}

/// Calls action(season) for each of a signal's seasons.
template <Part... Parts, std::invocable<Season&> Action>
void for_each_season(Signal<Parts...>& signal, const Action& action) {
  const auto visit = [&]<Part P>(P& part) {
    if constexpr (std::same_as<P, Season>) action(part);
  };
  std::apply([&](Parts&... parts) { (visit(parts), ...); }, signal.parts);
}

/// The patterns given the other parameters, and those given a draw of the patterns, by turns.
template <Part... Parts, AnyNoisePolicy N>
auto fit_with_seasons(Signal<Parts...> signal, const Column& times, const Column& values,
                      const N& noise, const FitOptions& options) {
  constexpr int rounds = 2;  // the first rests on the robust pattern, which is rougher
  const auto fit = [&] {
    return fit_sum(signal, times, values, noise, options, std::index_sequence_for<Parts...>{});
  };
  for_each_season(signal, [](Season& season) { season.pattern = {0}, season.sds = {}; });
  const Samples raw = raw_samples_for(sum_model(signal, noise), times, values).observed_only();
  for_each_season(signal, [&](Season& season) {
    season = with_first_pattern(season, less_seasons(sum_model(signal, noise), raw));
  });
  auto fitted = fit();
  std::vector<LearntSeason> learnt;
  for (int round = 0; round < rounds; ++round) {
    learnt = learn_seasons(sum_model(fitted.signal, fitted.noise), raw);
    auto next = learnt.begin();
    for_each_season(signal, [&](Season& season) { season.pattern = next++->drawn; });
    fitted = fit();
  }
  auto next = learnt.begin();
  for_each_season(fitted.signal, [&](Season& season) {
    fitted.free_parameters += int(std::lround(next->freedom));
    season = next++->season;
  });
  const SumModel model = sum_model(fitted.signal, fitted.noise);
  fitted.log_likelihood = flat_log_likelihood(model, less_seasons(model, raw));
  fitted.bic = fitted.free_parameters * std::log(double(raw.size())) - 2 * fitted.log_likelihood;
  return fitted;
}

template <Part... Parts, AnyNoisePolicy N>
auto fit_signal(const Signal<Parts...>& signal, const Column& times, const Column& values,
                const N& noise, const FitOptions& options) {
  if constexpr ((std::same_as<Parts, Season> || ...)) {
    return fit_with_seasons(signal, times, values, noise, options);
  } else {
    return fit_sum(signal, times, values, noise, options, std::index_sequence_for<Parts...>{});
  }
}

/// The best point of a family, and what turns it into policies.
struct ProcessFit {
  FitQuality quality;
  ProcessParameters free;
  Point point;
};

template <EngineSet E>
ProcessFit fit_timeline(const ProcessFamily& family, const Timeline& line,
                        const FitOptions& options) {
  const StateDynamics& given = family.dynamics;
  const DynamicsSpace dynamics(given.system, given.level, options.poles,
                               !contains(options.fixed, "level"), line);
  Point guess;  // L = D, the lattice's only operator, has neither poles nor a level to fit
  if constexpr (E.kalman || E.clock)
    guess = gaussian_dynamics<E.kalman ? E : EngineSet{true, false, false, E.order}>(given, line,
                                                                                     dynamics);
  ModelSearch<E> search(family, line, dynamics, guess, options.fixed, options.work_limit);
  const std::vector<Coordinate>& coordinates = search.parameters().space.coordinates();
  const auto count = double(line.observation_count());
  if (count <= double(given.system.order()) && !coordinates.empty()) {
    refuse(count, " values are too few to fit ", coordinates[0].parameter.name,
           "; give the model in full");
  }

  constexpr double negligible_rise = 1e-8;  // nats: 0.00014 standard errors from the top
  constexpr double half_way = 3;            // iterations, at which the progress reported is a half
  const double penalty = double(coordinates.size()) * std::log(count);
  SearchLimits limits{negligible_rise, (penalty - options.bic_to_beat) / 2};
  if (options.progress) {
    limits.on_iteration = [&](int iteration) {
      options.progress(iteration / (iteration + half_way));
    };
  }
  const Maximum maximum = search.maximise(search.starts(), limits);
  FitQuality quality{search.final_value(maximum.point), int(coordinates.size()), 0,
                     maximum.converged, search.parameters().space.undetermined(maximum)};
  quality.bic = penalty - 2 * quality.log_likelihood;
  return {std::move(quality), search.parameters(), maximum.point};
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE ProcessFit fit_timeline<all_engines>(const ProcessFamily&, const Timeline&,
                                                     const FitOptions&);
#endif

template <FittableLaw L, Operator O, std::floating_point Scalar, Noise N>
Fit<L, O, N> fit_process(const Process<L, O>& process, const Observations<Scalar>& data,
                         const N& noise, const FitOptions& options) {
  if (options.poles && !std::constructible_from<O, std::vector<std::complex<double>>>) {
    refuse("only an operator of type Poles can have its poles fitted");
  }
  if constexpr (UsesSums<L, O>) {
    FitOptions own = options;
    std::vector<std::string> known;
    add_parameter_names(process, noise, known);
    std::erase_if(own.fixed, [&](const std::string& name) { return !contains(known, name); });
    auto fitted = fit_sum(as_signal(process), data.times(), data.values(), noise, own,
                          std::index_sequence<0>{});
    for (std::string& name : fitted.at_boundary) name.erase(0, name.starts_with("0.") ? 2 : 0);
    return {fitted, std::get<0>(fitted.signal.parts), fitted.noise};
  } else {
    constexpr EngineSet engine = engine_for<L, O, N>;
    const Timeline line(data.times(), data.values(), noise.level().per_sample());
    auto [quality, free, point] = fit_timeline<serving(engine)>(
        {law_family<engine>(process.law()), state_dynamics(process), noise_family<engine>(noise)},
        line, options);
    return {std::move(quality), free.dynamics(process, free.law(process.law(), point), point),
            noise.with(free.noise(point))};
  }
}

}  // namespace detail

/// Maximum-likelihood values for every parameter of the law and the noise that is not fixed.
/// The values that `process` and `noise` hold for the others are ignored: no guess is needed.
template <FittableLaw L, Operator O, Data D, Noise N = GaussianNoise>
Fit<L, O, N> fit(const Process<L, O>& process, const D& data, const N& noise = N{},
                 const FitOptions& options = {}) {
  std::vector<std::string> known;
  detail::add_parameter_names(process, noise, known);
  detail::require_known_names(options.fixed, known);
  return detail::fit_process(process, detail::observations_of(data), noise, options);
}

/// The same for a sum of parts, or in correlated noise, whose poles are a first guess. The result's
/// `signal` is a `Signal`, even if a single part was given.
template <class S, Data D, class N = GaussianNoise>
  requires detail::Composite<S, N>
auto fit(const S& signal, const D& data, const N& noise = N{}, const FitOptions& options = {}) {
  const auto observations = detail::observations_of(data);
  return detail::fit_signal(detail::as_signal(signal), observations.times(), observations.values(),
                            noise, options);
}

/// Fits each candidate and returns the one with the lowest BIC, the earliest if they tie.
/// A fixed parameter is fixed in the candidates that have it.
template <FittableLaw... L, Operator O, Data D, Noise N = GaussianNoise>
std::variant<Fit<L, O, N>...> fit_best(const std::tuple<Process<L, O>...>& candidates,
                                       const D& data, const N& noise = N{},
                                       const FitOptions& options = {}) {
  std::vector<std::string> known;
  std::apply(
      [&](const auto&... process) { (detail::add_parameter_names(process, noise, known), ...); },
      candidates);
  detail::require_known_names(options.fixed, known);
  const auto observations = detail::observations_of(data);

  std::optional<std::variant<Fit<L, O, N>...>> best;
  FitOptions each = options;
  const auto consider = [&]<std::size_t K>(std::integral_constant<std::size_t, K>) {
    if (options.progress) {
      each.progress = [&](double done) { options.progress((K + done) / sizeof...(L)); };
    }
    auto fitted = detail::fit_process(std::get<K>(candidates), observations, noise, each);
    if (best && fitted.bic >= each.bic_to_beat) return;
    each.bic_to_beat = std::min(each.bic_to_beat, fitted.bic);
    best.emplace(std::in_place_index<K>, std::move(fitted));
  };
  [&]<std::size_t... K>(std::index_sequence<K...>) {
    (consider(std::integral_constant<std::size_t, K>{}), ...);
  }(std::index_sequence_for<L...>{});
  return std::move(best).value();
}

}  // namespace saltus
