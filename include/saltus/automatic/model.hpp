#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <saltus/model/digitised.hpp>
#include <saltus/model/parts.hpp>
#include <saltus/model/transcription.hpp>
#include <saltus/model/variation.hpp>

/// A model that is chosen at run time. Whatever it leaves empty or `automatic` is to be fitted.
namespace saltus {

enum class LawKind : std::uint8_t {
  automatic,
  gaussian,
  poisson,
  stable,
  variance_gamma,
  cauchy,
  laplace
};
enum class JumpKind : std::uint8_t {
  gaussian,
  laplace,
  up,     ///< Exponential, of mean `scale`.
  down,   ///< The same, mirrored.
  sized,  ///< Within about `sigma` of ±`scale`.
};
enum class ValueKind : std::uint8_t { continuous, counts, rounded, binary };
enum class NoiseKind : std::uint8_t { automatic, gaussian, contaminated, student, modes };

enum class PartKind : std::uint8_t {
  steps,         ///< Compound Poisson, L = D.
  kinks,         ///< Compound Poisson, L = D².
  decay,         ///< Compound Poisson, with stable poles.
  drift,         ///< A constant slope.
  wander,        ///< Gaussian, L = D.
  curve,         ///< Gaussian, L = D², or D³ if it has three poles.
  cycle,         ///< Sinusoids of one period.
  fluctuation,   ///< Gaussian, with stable poles, as part of the signal.
  red,           ///< The same, as noise.
  regressor,     ///< Known values, times a coefficient.
  season,        ///< A repeating pattern of any shape.
  response,      ///< Stable poles that make the main part's jumps take time.
  filter,        ///< The same, with noise that has passed through them too.
  transient,     ///< A decay from the first time on, of one pole, such as a warm-up.
  coefficient,   ///< A regressor whose coefficient jumps.
  intervention,  ///< A step and a kink at a known time.
};

/// The parameters have the names of the laws' own.
struct LawModel {
  LawKind kind = LawKind::automatic;
  JumpKind jumps = JumpKind::gaussian;
  /// A Gaussian law of sigma 0 does not move: the part is a constant.
  std::optional<double> sigma{}, rate{}, alpha{}, scale{}, shape{};
  bool has_diffusion = false;
  std::optional<double> diffusion{};
  std::optional<double> upward{};  ///< Of sized jumps: the share that rise; empty for a half.
};

/// The independent noise, and how the noisy signal becomes a value. If the `kind` is automatic and
/// no `sd` is given, counts, rounding and a changing level are looked for.
struct NoiseModel {
  NoiseKind kind = NoiseKind::automatic;
  std::optional<double> sd{}, outlier_rate{}, outlier_scale{}, dof{};
  /// Each sample's own sd, on which `sd` is then a factor that is 1 unless it is given.
  Column errors{};
  /// For counts the signal is the log rate, and for binary values the log odds; `sd` is then the
  /// overdispersion, which may be 0. For rounded values, `sd` is that before rounding.
  ValueKind values = ValueKind::continuous;
  Column exposure{};  ///< counts; for binary values, the trials
  /// The grid is read off the data if rounded values leave it 0. The limits apply to any but
  /// counts.
  Converter converter{};
  std::optional<Variation> variation{};  ///< Empty for none, or for it to be chosen.
  std::vector<Mode> modes{};             ///< Beside the main one.
  /// Whether the parts and the noise are those of the logarithm, and whether readings are held.
  /// Each is empty for no, or for it to be chosen.
  std::optional<bool> multiplies{}, is_held{};
  double modulus = 0;  ///< At which the values wrap; 0 if they do not.
  /// Whether a run of one value that the noise elsewhere cannot explain is an outage, and so is a 0
  /// under the logarithm. Outages are left out of the fit. Empty for no, or for it to be chosen.
  std::optional<bool> has_outages{};

  [[nodiscard]] Transcription transcription() const { return {is_held.value_or(false), modulus}; }

  /// Whether values are counted, rounded or clipped.
  [[nodiscard]] bool has_instrument() const {
    return values != ValueKind::continuous || std::isfinite(converter.lower) ||
           std::isfinite(converter.upper);
  }
};

/// A part beside the main one. Each kind reads the members that name it.
struct PartModel {
  PartKind kind;
  std::optional<double> rate{};  ///< steps, kinks, decay, coefficient
  /// steps, kinks, decay, coefficient: the sd of a jump. wander, curve, cycle: per root of time,
  /// and 0 for a cycle that never changes. fluctuation, red, filter: the sd.
  std::optional<double> sigma{};
  std::optional<double> period{};             ///< cycle, season
  std::vector<Harmonic> harmonics{};          ///< cycle
  std::vector<std::complex<double>> poles{};  ///< Of a part that settles; of a curve, all at 0.
  double coefficient = 0;                     ///< drift, regressor, transient: see `Drift::slope`
  Column values{};                            ///< regressor
  std::string name{};                         ///< regressor
  std::vector<double> pattern{}, pattern_sds{};  ///< season, as are the next two: see `Season`
  double origin = 0;
  int repeats = 1;
  /// season, and the first also intervention: local times; see `Season`.
  double since = -detail::infinity, until = detail::infinity;
  double turn = 0;  ///< intervention, whose step is the `coefficient`
};

/// A main part, L (s − level) = w; other parts; and noise.
struct Model {
  LawModel law{};
  std::vector<std::complex<double>> poles{0.0};
  /// Whether `poles` only give the structure, and whether they are even a guess of the values.
  bool fit_poles = false, has_pole_guess = true;
  Start start = Start::automatic;
  std::optional<double> level{};
  NoiseModel noise{};
  std::vector<PartModel> parts{};
  /// Whether more parts may be added. If the law is `automatic` and L = D, L may change too.
  bool choose_parts = true;
  /// "seconds", "days" or "months" if times are counted in them. Seasons then follow the calendar.
  std::string time_unit{};
  /// For a season on dates: see `Calendar`. Like `errors`, it belongs to the data.
  std::vector<ClockShift> clock{};
  /// If the signal moves among recurring levels. They take the place of the main part, whose law is
  /// then `automatic`, or a constant.
  std::optional<Levels> levels{};

  [[nodiscard]] Calendar calendar() const {
    return {time_unit == "seconds" ? 86400 : double(time_unit == "days"), clock};
  }

  [[nodiscard]] bool is_first_derivative() const { return poles.size() == 1 && poles[0] == 0.0; }
  [[nodiscard]] bool has_level() const { return std::ranges::count(poles, 0.0) == 0; }
};

}  // namespace saltus
