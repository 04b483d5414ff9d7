#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <functional>
#include <optional>
#include <tuple>
#include <vector>

#include <saltus/detail/mixture/fitted_clock.hpp>
#include <saltus/detail/sum/discretise.hpp>
#include <saltus/detail/sum/effort.hpp>
#include <saltus/detail/sum/instrument.hpp>
#include <saltus/laws/compound_poisson.hpp>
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
  enum class Shape : std::uint8_t { process, sinusoid, drift, regressor, step, ramp };
  /// In place of a part: a term that is in the values, but neither in the signal nor the noise.
  static constexpr int unreported = -3;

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
  std::optional<double> start_time = 0;  ///< Empty for the first time.
  /// What the innovations add to that, through given poles; empty if there are none.
  std::function<Simulation(const PoleList&, const Column&, std::uint64_t)> innovations{};
  /// The last so many poles are a response's, and an impulse of `gain` makes up for them.
  int response_order = 0;
  double gain = 1;
  double since = 0;  ///< Of a step or a ramp.

  [[nodiscard]] PoleList own_poles() const { return {poles.begin(), poles.end() - response_order}; }
  [[nodiscard]] PoleList response() const { return {poles.end() - response_order, poles.end()}; }
  [[nodiscard]] int own_order() const { return order() - response_order; }

  /// The variance that its Gaussian share adds in a step.
  [[nodiscard]] double diffused(double step) const {
    if (diffusion == 0) return 0;
    double fastest = 0;
    for (const std::complex<double> pole : poles)
      fastest = std::max(fastest, std::abs(pole) * step);
    return diffusion * square(gain) * std::pow(step, 2 * order() - 1) *
           Discretised<double>(polynomial_of(poles, step), fastest, 1).covariance[0][0];
  }

  [[nodiscard]] Simulation draw(const Column& times, std::uint64_t seed) const {
    Simulation drawn = innovations(poles, times, seed);
    drawn.truth *= gain;
    return drawn;
  }

  [[nodiscard]] int order() const { return int(poles.size()); }
  [[nodiscard]] bool jumps() const { return clock || mixture; }
  [[nodiscard]] bool rests() const { return jumps() && std::isfinite(jump_rate); }
  [[nodiscard]] bool is_constant() const {
    return shape != Shape::process && shape != Shape::sinusoid;
  }

  /// The start state, moved freely to another time.
  [[nodiscard]] std::vector<double> free_state(double time) const {
    std::vector<double> state(order());
    if (start_state.empty() || is_constant()) return start_state.empty() ? state : start_state;
    const StateSpace::Matrix transition =
        StateSpace(poles).transition(time - start_time.value_or(time));
    for (int i = 0; i < order(); ++i) {
      for (int j = 0; j < order(); ++j) state[i] += transition[i][j] * start_state[j];
    }
    return state;
  }
  [[nodiscard]] int zero_poles() const {
    return shape == Shape::process ? int(std::ranges::count(poles, 0.0)) : 0;
  }
};

struct SeasonTerm {
  int part;
  Season season;
  bool fits_period = false;
};

struct SumModel {
  std::vector<Term> terms;
  int parts = 0;
  NoiseLevel noise_level;
  std::vector<ClockNode> noise_law{{1, 1, 0}};  ///< In units of the level.
  NoiseDraw draw_noise{};
  std::optional<Instrument> instrument{};  ///< Empty if the noisy signal is seen as it is.
  Variation variation = Variation::none;
  std::vector<MixtureNode> noise_modes{};  ///< In place of `noise_law`, the main one first.
  std::vector<SeasonTerm> seasons{};
  bool multiplies = false;  ///< Whether all this is the logarithm of the values.
  bool is_lone = false;     ///< Whether it was given as one process, and not as a sum.

  /// The model of what is left of the values once they are read: without its seasons or its scale.
  [[nodiscard]] SumModel bare() const {
    SumModel model = *this;
    model.seasons.clear(), model.multiplies = false;
    return model;
  }

  /// The same, and with the signal reported in place of any response to it.
  [[nodiscard]] SumModel on_own_scale() const {
    SumModel model = bare();
    if (model.instrument) model.instrument->response = {};
    return model;
  }

  /// The mean and variance of the seasons in one part, or in all.
  [[nodiscard]] std::pair<double, double> seasons_at(double time, int part = -1) const {
    std::pair<double, double> sum;
    for (const auto& [own, season, fits_period] : seasons) {
      if (part >= 0 && part != own) continue;
      const Phase phase(season, time);
      sum.first += phase.of(season.pattern), sum.second += square(phase.of(season.sds));
    }
    return sum;
  }

  [[nodiscard]] bool is_gaussian() const {
    return !instrument && noise_law.size() == 1 && noise_modes.empty() &&
           std::ranges::none_of(terms, &Term::jumps);
  }
  [[nodiscard]] bool has_response() const {
    return multiplies || (instrument && instrument->response);
  }

  /// What is reported in place of the signal, if it `has_response`.
  [[nodiscard]] double response(double signal) const {
    constexpr double largest = 1e150;  // as for a value; the band of a far forecast may pass it
    return std::min(multiplies ? std::exp(signal) : instrument->response(signal), largest);
  }

  /// The response, or else the signal itself.
  [[nodiscard]] double reported(double signal) const {
    return has_response() ? response(signal) : signal;
  }

  /// Whether a sample's level is its exposure or its trials.
  [[nodiscard]] bool is_counted() const {
    return instrument && instrument->level != Instrument::Level::noise;
  }

  /// Whether some term jumps, and every one that does rests in between.
  [[nodiscard]] bool can_rest() const {
    return std::ranges::any_of(terms, &Term::jumps) &&
           std::ranges::all_of(terms,
                               [](const Term& term) { return !term.jumps() || term.rests(); });
  }
  [[nodiscard]] Effort effort(double tolerance, Index observations) const {
    // One trial tells so little that many dates of a jump stay open. With the usual hypotheses, one
    // step in ten between chances of 0.8 and 0.99 was misdated or lost.
    constexpr double finer_for_trials = 0.01;
    if (instrument && instrument->level == Instrument::Level::trials) tolerance *= finer_for_trials;
    return is_lone ? Effort::for_process(tolerance, observations)
                   : Effort::for_result(tolerance, observations);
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
  term.innovations = [law, start = term.start](const PoleList& poles, const Column& times,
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

/// The stationary sd that white noise of unit variance gives: 1 / √(2ab), for the last two entries
/// a and b in the first column of the polynomial's Routh table.
inline double stationary_gain(const PoleList& poles) {
  const double unit = 1 / std::abs(poles[0]);
  std::vector<double> a = polynomial_of(poles, unit);
  for (std::size_t n = poles.size(); n > 2; --n) {
    const double ratio = a[n] / a[n - 1];
    for (std::size_t k = n; k > 2; k -= 2) a[k - 2] -= ratio * a[k - 3];
  }
  return std::pow(unit, double(poles.size()) - 0.5) / std::sqrt(2 * a[1] * a[0]);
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
  Term term{.shape = Term::Shape::regressor,
            .part = model.parts++,
            .regressor = part.values,
            .start_state = {require_finite("coefficient", part.coefficient)}};
  if (part.rate != 0)
    term = driven_by(CompoundPoisson{part.rate, GaussianJumps{part.sigma}}, std::move(term));
  model.terms.push_back(std::move(term));
}

inline void add_part(const Intervention& part, SumModel& model) {
  for (const auto& [shape, size] :
       {std::pair{Term::Shape::step, part.step}, std::pair{Term::Shape::ramp, part.turn}})
    model.terms.push_back({.shape = shape,
                           .part = model.parts,
                           .start_state = {require_finite("an intervention's size", size)},
                           .since = require_finite("an intervention's time", part.time)});
  ++model.parts;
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

inline void add_part(const Season& part, SumModel& model) {
  model.seasons.push_back({model.parts++, checked(part)});
}

inline void add_part(const Response& part, SumModel& model) {
  if (model.terms.empty() || model.terms[0].shape != Term::Shape::process)
    refuse("a response acts on the first part, which must be a process before it");
  Term& term = model.terms[0];
  std::complex<double> gain = 1;
  for (const std::complex<double> pole : part.poles) {
    if (!(pole.real() < 0))
      refuse("a response needs poles with a negative real part, but one is ", pole_text(pole));
    gain *= -pole;
  }
  if (!term.innovations) return;  // a constant has settled
  if (term.order() + std::ssize(part.poles) > most_poles)
    refuse("the main part and its response have ", term.poles.size() + part.poles.size(),
           " poles together, but the limit is ", most_poles);
  term.poles.insert(term.poles.end(), part.poles.begin(), part.poles.end());
  term.response_order += int(part.poles.size()), term.gain *= gain.real();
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

inline void set_white_noise(const ModalNoise& noise, SumModel& model) {
  model.noise_level = noise.main_mode().level();
  model.noise_modes = {{1, 0, 1}};
  for (const auto& [share, shift, scale] : noise.modes()) {
    model.noise_modes[0].probability -= share;
    model.noise_modes.push_back({share, shift, square(scale)});
  }
  model.draw_noise = [noise](Random& random) { return noise.sample(random); };
}

/// An instrument that needs no noise before it gets one that no digit notices.
inline constexpr double no_input_noise = 1e-100;

/// Of values that are counted, each in an exposure or some trials.
inline NoiseLevel counted_level(const Column& sizes, double overdispersion) {
  const double sd = std::max(overdispersion, no_input_noise);
  return sizes.empty() ? NoiseLevel(sd) : NoiseLevel(sizes, sd);
}

template <AnyNoisePolicy N>
void add_noise(const N& noise, SumModel& model) {
  if constexpr (is_multiplying<N>) {
    add_noise(noise.noise, model);
    model.multiplies = true;
  } else if constexpr (!ObservationPolicy<N>) {
    if constexpr (is_correlated<N>) add_correlated_noise(noise.poles(), noise.sd(), model);
    set_white_noise(white_part(noise), model);
  } else if constexpr (requires { noise.converter(); }) {
    add_noise(noise.noise(), model);
    model.instrument = instrument_of(noise.converter());
  } else {
    set_white_noise(GaussianNoise{no_input_noise}, model);
    if constexpr (std::same_as<N, Counts>)
      model.noise_level = counted_level(noise.exposure(), noise.overdispersion());
    if constexpr (std::same_as<N, Binary>)
      model.noise_level = counted_level(noise.trials(), noise.overdispersion());
    model.instrument = instrument_of(noise);
  }
}

template <Summand S, AnyNoisePolicy N>
SumModel sum_model(const S& signal, const N& noise) {
  SumModel model;
  std::apply([&](const auto&... part) { (add_part(part, model), ...); }, as_signal(signal).parts);
  if (model.terms.empty()) model.terms.push_back({.part = 0});  // seasons vary about a constant
  add_noise(noise, model);
  return model;
}

}  // namespace saltus::detail
