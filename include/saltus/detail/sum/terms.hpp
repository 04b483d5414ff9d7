#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <functional>
#include <optional>
#include <tuple>
#include <vector>

#include <saltus/detail/sum/fitted_clock.hpp>
#include <saltus/detail/sum/instrument.hpp>
#include <saltus/laws/gaussian.hpp>
#include <saltus/model/correlated_noise.hpp>
#include <saltus/model/simulate.hpp>
#include <saltus/model/variation.hpp>

/// A sum of parts as its engines see it. They consult a law only to fill tables, so one compiled
/// engine serves every composition.
namespace saltus::detail {

using PoleList = std::vector<std::complex<double>>;

/// One block of the state.
struct Term {
  enum class Shape : std::uint8_t { process, sinusoid, drift, regressor };

  Shape shape = Shape::process;
  int part = -1;  ///< Which of the signal's parts it belongs to; −1 for the correlated noise.
  PoleList poles{0.0};
  Start start = Start::free;
  double level = 0;
  double diffusion = 0;       ///< The variance per unit of time of the law's Gaussian share.
  Clock clock{};              ///< Of the rest of the law; empty if there is none.
  double jump_rate = 0;       ///< Of that rest.
  LocationMixture mixture{};  ///< In place of the clock, if that rest is asymmetric.
  Column regressor{};
  /// The state that `simulate` gives a free start at the time `start_time`; empty for 0.
  std::vector<double> start_state{};
  double start_time = 0;
  /// What the innovations add to that, at given times; empty if there are none.
  std::function<Simulation(const Column&, std::uint64_t)> draw{};

  [[nodiscard]] int order() const { return int(poles.size()); }
  [[nodiscard]] bool jumps() const { return clock || mixture; }
  [[nodiscard]] bool rests() const { return jumps() && std::isfinite(jump_rate); }
  [[nodiscard]] bool is_constant() const {
    return shape == Shape::drift || shape == Shape::regressor;
  }

  /// The start state, moved freely to another time.
  [[nodiscard]] std::vector<double> free_state(double time) const {
    std::vector<double> state(order());
    if (start_state.empty() || is_constant()) return start_state.empty() ? state : start_state;
    const StateSpace::Matrix transition = StateSpace(poles).transition(time - start_time);
    for (int i = 0; i < order(); ++i) {
      for (int j = 0; j < order(); ++j) state[i] += transition[i][j] * start_state[j];
    }
    return state;
  }
  [[nodiscard]] int zero_poles() const {
    return shape == Shape::process ? int(std::ranges::count(poles, 0.0)) : 0;
  }
};

struct SumModel {
  std::vector<Term> terms;
  int parts = 0;
  NoiseLevel noise_level;
  std::vector<ClockNode> noise_law{{1, 1, 0}};  ///< In units of the level.
  NoiseDraw draw_noise{};
  std::optional<Instrument> instrument{};  ///< Empty if the noisy signal is seen as it is.
  Variation variation = Variation::none;

  [[nodiscard]] bool is_gaussian() const {
    return !instrument && noise_law.size() == 1 && std::ranges::none_of(terms, &Term::jumps);
  }
  [[nodiscard]] bool has_response() const { return instrument && instrument->response; }

  /// Whether some term jumps, and every one that does rests in between.
  [[nodiscard]] bool can_rest() const {
    return std::ranges::any_of(terms, &Term::jumps) &&
           std::ranges::all_of(terms,
                               [](const Term& term) { return !term.jumps() || term.rests(); });
  }
  [[nodiscard]] std::vector<Column> regressors() const {
    std::vector<Column> columns;
    for (const Term& term : terms) {
      if (term.shape == Term::Shape::regressor) columns.push_back(term.regressor);
    }
    return columns;
  }
};

template <Law L>
void add_law(const L& law, Term& term) {
  if constexpr (GaussianLaw<L>) {
    term.diffusion += law.variance();
  } else if constexpr (requires { requires GaussianLaw<std::decay_t<decltype(law.first())>>; }) {
    add_law(law.first(), term), add_law(law.second(), term);
  } else if constexpr (requires { requires GaussianLaw<std::decay_t<decltype(law.second())>>; }) {
    add_law(law.second(), term), add_law(law.first(), term);
  } else {
    if constexpr (AsymmetricLaw<L>) {
      term.mixture = own_or_gridded_mixture(law);
    } else {
      term.clock = own_or_fitted_clock(law);
    }
    term.jump_rate = jump_rate_of(law);
  }
}

/// Completes a term that has its poles and its start.
template <Law L>
Term driven_by(const L& law, Term term) {
  add_law(law, term);
  term.draw = [law, poles = term.poles, start = term.start](const Column& times,
                                                            std::uint64_t seed) {
    return draw_process(law, {StateSpace(poles), start, 0, false}, times, seed);
  };
  return term;
}

#ifdef SALTUS_INSTANCE
SALTUS_INSTANCE Term driven_by(const Gaussian&, Term);
#endif

template <Law L, Operator O>
Term term_of(const Process<L, O>& process, int part) {
  const auto poles = process.whitening().poles();
  return driven_by(
      process.law(),
      {Term::Shape::process, part, {poles.begin(), poles.end()}, process.start(), process.level()});
}

/// The stationary sd that white noise of unit variance gives.
inline double stationary_gain(const PoleList& poles) {
  const StateSpace system(poles);
  return std::sqrt(system.covariance(system.settling_time()).diagonal[0]);
}

template <Law L, Operator O>
void add_part(const Process<L, O>& process, SumModel& model) {
  model.terms.push_back(term_of(process, model.parts++));
}

inline void add_part(const Drift& part, SumModel& model) {
  model.terms.push_back({.shape = Term::Shape::drift,
                         .part = model.parts++,
                         .start_state = {require_finite("slope", part.slope)}});
}

inline void add_part(const Regressor& part, SumModel& model) {
  model.terms.push_back({.shape = Term::Shape::regressor,
                         .part = model.parts++,
                         .regressor = part.values,
                         .start_state = {require_finite("coefficient", part.coefficient)}});
}

inline void add_part(const Cycle& part, SumModel& model) {
  constexpr double largest_sigma = 1e150;   // so that its square is finite
  constexpr double largest_multiple = 1e6;  // a margin over any real use
  require_positive("period", part.period);
  require_within("a cycle's sigma", part.sigma, 0, largest_sigma);
  if (part.harmonics.empty()) refuse("a cycle has no harmonics");
  for (const auto& [multiple, cosine, sine] : part.harmonics) {
    require_within("a harmonic's multiple", multiple, 1, largest_multiple);
    const double omega = 2 * pi * multiple / part.period;
    const PoleList poles{{0, omega}, {0, -omega}};
    Term term{.part = model.parts, .poles = poles};
    // An impulse moves the amplitude by 1/ω, and on average half of its square falls on each phase.
    if (part.sigma > 0) {
      term = term_of(Process(Gaussian{std::sqrt(2) * omega * part.sigma}, Poles<>(poles)),
                     model.parts);
    }
    term.shape = Term::Shape::sinusoid;
    term.start_state = {cosine, omega * sine};
    model.terms.push_back(std::move(term));
  }
  ++model.parts;
}

inline void add_correlated_noise(const PoleList& poles, double sd, SumModel& model) {
  model.terms.push_back(
      term_of(Process(Gaussian{sd / stationary_gain(poles)}, Poles<>(poles)), -1));
}

template <Noise N>
void set_white_noise(const N& noise, SumModel& model) {
  static_assert(
      GaussianLaw<N> || requires { noise.variances(); },
      "this needs the noise's variances(); see docs/extending.md");
  model.noise_level = noise.level();
  if constexpr (!GaussianLaw<N>) model.noise_law = noise.variances();
  model.draw_noise = draw_of(noise);
}

/// An instrument that needs no noise before it gets one that no digit notices.
inline constexpr double no_input_noise = 1e-100;

inline NoiseLevel level_for(const Counts& counts) {
  const double sd = std::max(counts.overdispersion(), no_input_noise);
  return counts.exposure().empty() ? NoiseLevel(sd) : NoiseLevel(counts.exposure(), sd);
}

template <AnyNoisePolicy N>
void add_noise(const N& noise, SumModel& model) {
  if constexpr (!ObservationPolicy<N>) {
    if constexpr (is_correlated<N>) add_correlated_noise(noise.poles(), noise.sd(), model);
    set_white_noise(white_part(noise), model);
  } else if constexpr (requires { noise.converter(); }) {
    add_noise(noise.noise(), model);
    model.instrument = instrument_of(noise.converter());
  } else {
    set_white_noise(GaussianNoise{no_input_noise}, model);
    if constexpr (std::same_as<N, Counts>) model.noise_level = level_for(noise);
    model.instrument = instrument_of(noise);
  }
}

template <Summand S, AnyNoisePolicy N>
SumModel sum_model(const S& signal, const N& noise) {
  SumModel model;
  std::apply([&](const auto&... part) { (add_part(part, model), ...); }, as_signal(signal).parts);
  add_noise(noise, model);
  return model;
}

}  // namespace saltus::detail
