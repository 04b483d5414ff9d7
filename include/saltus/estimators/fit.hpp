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
#include <saltus/estimators/mmse.hpp>

namespace saltus {

struct FitOptions {
  /// Parameters that keep the values they have in the model given, such as {"rate", "noise"}.
  std::vector<std::string> fixed{};
  /// Whether to estimate the poles too, which must then be a `Poles`. Those at 0 stay there, and
  /// purely imaginary ones stay so. The level is fitted, unless fixed, if no pole is at 0.
  bool poles = false;
  /// The search stops early, unconverged, once it plainly cannot get its BIC below this.
  double bic_to_beat = std::numeric_limits<double>::infinity();
  /// Called now and then with a guess of the fraction done.
  std::function<void(double)> progress{};
};

/// How well a fitted model does.
struct FitQuality {
  /// With poles fitted from a free start, it is conditional on the first n observations.
  double log_likelihood = 0;
  int free_parameters = 0;
  /// −2·log_likelihood + free_parameters·log(observations); lower is better.
  double bic = 0;
  bool converged = false;
  /// Parameters that ran to a boundary (no jumps, no noise), or that the data leave open.
  std::vector<std::string> at_boundary;
};

template <Law L, Operator O, Noise N>
struct Fit : FitQuality {
  Process<L, O> process;
  N noise;
};

namespace detail {

inline void require_known_names(const std::vector<std::string>& fixed,
                                const std::vector<std::string>& known) {
  for (const std::string& name : fixed) {
    if (contains(known, name)) continue;
    std::string list;
    for (const std::string& other : known) list += (list.empty() ? "" : ", ") + other;
    refuse("there is no parameter '", name, "' to fix; the model has ", list);
  }
}

template <FittableLaw L, Operator O, Noise N>
Fit<L, O, N> fit_timeline(const Process<L, O>& process, const Timeline& line, const N& noise,
                          const FitOptions& options) {
  if (options.poles && !std::constructible_from<O, std::vector<std::complex<double>>>) {
    refuse("only an operator of type Poles can have its poles fitted");
  }
  const DynamicsSpace dynamics(StateSpace(process.whitening()), process.level(), options.poles,
                               !contains(options.fixed, "level"), line);
  const Point guess = gaussian_dynamics(process, line, noise.level(), dynamics);
  ModelSearch search(process, line, noise, dynamics, guess, options.fixed);
  const std::vector<Coordinate>& coordinates = search.space().coordinates();
  const auto count = double(line.observation_count());
  if (count <= double(process.whitening().poles().size()) && !coordinates.empty()) {
    refuse(count, " values are too few to fit ", coordinates[0].parameter.name,
           "; give the model in full");
  }

  const double charge = double(coordinates.size()) * std::log(count);
  SearchLimits limits{1e-7, (charge - options.bic_to_beat) / 2};
  if (options.progress) {
    limits.on_iteration = [&](int iteration) { options.progress(iteration / (iteration + 3.0)); };
  }
  const Maximum maximum = search.climb(search.starts(), limits);
  const auto model = search.space().model_at(maximum.point);
  FitQuality quality{search.final_value(model), int(coordinates.size()), 0, maximum.converged, {}};
  quality.bic = charge - 2 * quality.log_likelihood;
  for (Index k = 0; const Coordinate& coordinate : coordinates) {
    if (maximum.standard_error[k++] > 4)
      quality.at_boundary.emplace_back(coordinate.parameter.name);
  }
  return {std::move(quality), model.first, model.second};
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
  const auto observations = detail::observations_of(data);
  const detail::Timeline line(observations.times(), observations.values(),
                              noise.level().per_sample());
  return detail::fit_timeline(process, line, noise, options);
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
  const detail::Timeline line(observations.times(), observations.values(),
                              noise.level().per_sample());

  std::optional<std::variant<Fit<L, O, N>...>> best;
  FitOptions each = options;
  const auto consider = [&]<std::size_t K>(std::integral_constant<std::size_t, K>) {
    if (options.progress) {
      each.progress = [&](double done) { options.progress((K + done) / sizeof...(L)); };
    }
    auto fitted = detail::fit_timeline(std::get<K>(candidates), line, noise, each);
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
