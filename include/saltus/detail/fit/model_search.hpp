#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include <saltus/detail/engine/engines.hpp>
#include <saltus/detail/fit/characteristic_match.hpp>
#include <saltus/detail/fit/lattice_likelihood.hpp>
#include <saltus/detail/fit/process_family.hpp>
#include <saltus/detail/fit/search.hpp>
#include <saltus/laws/gaussian.hpp>

namespace saltus::detail {

/// log p(y_1 … y_n) under a free start, which depends on the operator alone: the flat density
/// seen through the map from the state to the first n samples. It grows without bound as poles
/// decay faster, so it must be left out when they are fitted.
inline double log_density_of_first_samples(const StateSpace& system, const Timeline& line) {
  const int n = system.order();
  Factors<dynamic_size> gram{};
  double first = not_a_number;
  for (Index i = 0, seen = 0; seen < n; ++i) {
    if (!line.observed(i)) continue;
    if (seen++ == 0) first = line.time(i);
    add_outer_product<dynamic_size>(n, gram, 1.0, system.transition(line.time(i) - first)[0]);
  }
  double sum = 0;
  for (int k = 0; k < n; ++k) sum -= 0.5 * std::log(gram.diagonal[k]);
  return sum;
}

/// The likelihood over one family of models, by the engine of a set that suits it.
template <EngineSet E>
class ModelSearch {
 public:
  /// `guess` is a point of `dynamics`.
  ModelSearch(const ProcessFamily& family, const Timeline& line, const DynamicsSpace& dynamics,
              Point guess, const std::vector<std::string>& fixed, double work_limit = infinity)
      : family_(family),
        line_(line),
        guess_(std::move(guess)),
        system_(dynamics.poles_at(guess_)),
        level_(dynamics.level_at(guess_)),
        units_(line, system_, level_),
        free_(family.law.given, family.noise.given, system_.order(), dynamics, units_, fixed),
        free_poles_(dynamics.has_free_poles()) {
    if constexpr (E.lattice) {
      if (family.uses_lattice())
        lattice_.emplace(line, origin_of(family.dynamics, line), work_limit);
    }
  }

  [[nodiscard]] const ProcessParameters& parameters() const { return free_; }

  [[nodiscard]] std::vector<Point> starts() const {
    const CharacteristicMatch match(line_, system_, level_, units_);
    const auto completed = [&](Point z) {
      z.insert(z.end(), guess_.begin(), guess_.end());
      return z;
    };
    const std::vector<Coordinate> own(
        free_.space.coordinates().begin(),
        free_.space.coordinates().begin() + Index(free_.dynamics.first));
    std::vector<Point> points = starting_points(own, [&](const Point& z) {
      const Point whole = completed(z);
      const Exponent exponent = family_.law.exponent_at(free_, whole);
      const ErasedNoise noise = family_.noise.at(free_, whole);
      return match.score(exponent, noise.nodes, noise.level.sd() * units_.level);
    });
    std::ranges::transform(points, points.begin(), completed);
    return points;
  }

  Objective objective() {
    Objective result = objective_over(
        free_.space.coordinates(), [this](const Point& z) { return value(z, search_tolerance); },
        [this](const Point& z) { return value(z, std::nullopt); }, likelihood_noise());
    result.sharp = free_poles_;
    return result;
  }

  Maximum maximise(const std::vector<Point>& starts, const SearchLimits& limits) {
    // Up to this many values, further starts are tried. It is a choice: maximisations are cheap
    // there, and few data leave several maxima.
    const Index short_trace = family_.uses_lattice() ? 500 : 100;
    return maximise_from(objective(), starts, limits, line_.observation_count() <= short_trace);
  }

  double final_value(const Point& z) { return value(z, Request{}.tolerance); }

 private:
  static constexpr double search_tolerance = LatticeLikelihood::tolerance;

  /// How far the log-likelihood strays from a smooth function.
  [[nodiscard]] double likelihood_noise() const {
    constexpr double kalman_rounding = 1e-13;  // a sample; a margin of 450 ε
    constexpr double lattice_rounding = 1e-7;  // a sample; the ε of single precision
    // Merging components makes the clock engine's likelihood slightly rough. The errors are taken
    // to add like a random walk, and their size is a choice.
    constexpr double merging_error = 4e-4;
    const auto count = double(line_.observation_count());
    if (family_.is_gaussian()) return kalman_rounding * count;
    return family_.uses_lattice() ? lattice_rounding * count : merging_error * std::sqrt(count);
  }

  /// With no tolerance, the model is near the latest one that had one.
  double value(const Point& z, std::optional<double> tolerance) {
    const ProcessModel model{family_.law.at(free_, z), free_.dynamics(family_.dynamics, z),
                             family_.noise.at(free_, z)};
    if constexpr (E.lattice) {
      const double sd = model.noise.level.sd();
      if (lattice_)
        return tolerance ? lattice_->at(model.levy(), sd, model.noise.shape, *tolerance)
                         : lattice_->nearby(model.levy(), sd, model.noise.shape);
    }
    if constexpr (E.kalman || E.clock) {
      const double whole =
          with_state_engine<E>(model, line_, tolerance.value_or(search_tolerance),
                               [](auto&& engine) { return engine.log_likelihood(); });
      const bool conditional = free_poles_ && model.dynamics.start == Start::free;
      return whole - (conditional ? log_density_of_first_samples(model.dynamics.system, line_) : 0);
    } else {
      throw std::logic_error("only the lattice is among these engines");
    }
  }

  const ProcessFamily& family_;
  const Timeline& line_;
  Point guess_;
  StateSpace system_;
  double level_;
  Units units_;
  ProcessParameters free_;
  bool free_poles_;
  std::optional<LatticeLikelihood> lattice_;
};

/// The poles and level that fit best if everything is Gaussian. They rest on second moments
/// alone, so they suit any law, and the likelihood is cheap enough to scan for them.
template <EngineSet E>
  requires(E.kalman)
Point gaussian_dynamics(const StateDynamics& given, const Timeline& line,
                        const DynamicsSpace& dynamics) {
  // Choices, with rises in nats. The trials of a scan need only be ranked, and the result is only a
  // start. On a tie, the maximisation from the poles given stands.
  const SearchLimits for_trial{.negligible_rise = 0.3, .iterations = 3};
  const SearchLimits in_full{.negligible_rise = 1e-3};
  constexpr double tie = 0.01;
  if (dynamics.given().empty()) return {};
  const ProcessFamily family{law_family<E>(Gaussian{}), given, noise_family<E>(GaussianNoise{})};
  const auto maximum_from = [&](const Point& guess, bool hold) {
    ModelSearch<E> search(family, line, dynamics, guess, {});
    Objective objective = search.objective();
    const auto first = Index(search.parameters().dynamics.first);
    for (std::size_t k = 0; hold && k < guess.size(); ++k)
      objective.lower[first + k] = objective.upper[first + k] = guess[k];
    Maximum top = detail::maximise(objective, search.starts()[0], hold ? for_trial : in_full);
    top.point.erase(top.point.begin(), top.point.begin() + first);
    return top;
  };
  Maximum best = maximum_from(dynamics.given(), false);
  Maximum scanned{dynamics.given()};
  for (std::size_t k = 0; k < dynamics.coordinates().size(); ++k) {
    for (const Point& trial : dynamics.scan(scanned.point, k)) {
      if (Maximum top = maximum_from(trial, true); top.value > scanned.value)
        scanned = std::move(top);
    }
  }
  if (std::isfinite(scanned.value)) {
    if (Maximum top = maximum_from(scanned.point, false); top.value > best.value + tie)
      best = std::move(top);
  }
  return best.point;
}

}  // namespace saltus::detail
