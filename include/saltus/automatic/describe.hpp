#pragma once

#include <algorithm>
#include <cmath>
#include <ostream>
#include <string>
#include <vector>

#include <saltus/automatic/parameters.hpp>
#include <saltus/detail/numerics/special.hpp>
#include <saltus/estimators/posterior.hpp>

namespace saltus {
namespace detail {

/// A calendar's unit, and its length in days.
struct CalendarUnit {
  const char *name, *one, *adjective;
  double days;
};

inline constexpr std::array<CalendarUnit, 7> calendar_units{
    {{"years", "a year", "yearly", 365.25},
     {"months", "a month", "monthly", 365.25 / 12},
     {"weeks", "a week", "weekly", 7},
     {"days", "a day", "daily", 1},
     {"hours", "an hour", "hourly", 1.0 / 24},
     {"minutes", "a minute", nullptr, 1.0 / 1440},
     {"seconds", "a second", nullptr, 1.0 / 86400}}};

/// Puts times and rates in words, on the calendar if the unit of time is known.
class TimeWords {
 public:
  explicit TimeWords(const std::string& unit) {
    for (const CalendarUnit& known : calendar_units)
      days_ = unit == known.name ? known.days : days_;
  }

  [[nodiscard]] std::string duration(double time, int digits) const {
    for (const CalendarUnit& unit : calendar_units) {
      if (time * days_ >= 2 * unit.days && unit.days != 7)
        return rounded(time * days_ / unit.days, digits) + " " + unit.name;
    }
    return days_ > 0 ? rounded(time * days_ * 86400, digits) + " seconds"
                     : rounded(time, digits) + " units of time";
  }

  [[nodiscard]] std::string slope(double per_unit) const {
    if (days_ == 0) return rounded(per_unit, 3) + " per unit of time";
    const CalendarUnit& unit = calendar_units[days_ >= 1 ? 0 : 4];
    return rounded(per_unit * unit.days / days_, 3) + " " + unit.one;
  }

  [[nodiscard]] std::string cycle(double period) const {
    for (const CalendarUnit& unit : calendar_units) {
      if (unit.adjective != nullptr && std::abs(period * days_ / unit.days - 1) < 0.02)
        return concatenate(unit.one[1] == 'n' ? "an " : "a ", unit.adjective, " cycle");
    }
    return "a cycle of period " + (days_ > 0 ? duration(period, 4) : rounded(period, 4));
  }

 private:
  double days_ = 0;
};

/// The time constant of the slowest pole.
inline double correlation_time(const std::vector<std::complex<double>>& poles) {
  return 1 / std::abs(std::ranges::min(poles, {}, [](auto pole) { return std::abs(pole); }));
}

inline std::string part_in_words(const PartModel& part, const TimeWords& words) {
  const std::string over = part.poles.empty() || !has_poles(part.kind)
                               ? ""
                               : " over " + words.duration(correlation_time(part.poles), 2);
  switch (part.kind) {
    case PartKind::decay:
      return "shocks that decay" + over;
    case PartKind::drift:
      return "a drift of " + words.slope(part.coefficient);
    case PartKind::curve:
      return "a smooth curve";
    case PartKind::cycle:
      return (part.period ? words.cycle(*part.period) : "a cycle") +
             (part.sigma.value_or(0) > 0 ? " that varies" : "");
    case PartKind::fluctuation:
      return "a signal that fluctuates" + over;
    case PartKind::red:
      return "noise correlated" + over;
    case PartKind::regressor:
      return rounded(part.coefficient, 3) + " × " + (part.name.empty() ? "a regressor" : part.name);
    default:
      return std::string(name_of(part.kind));
  }
}

/// The kind of part that the main one is nearest to.
inline PartKind main_kind(const Model& model) {
  const bool is_gaussian = model.law.kind == LawKind::gaussian;
  if (model.has_level()) return is_gaussian ? PartKind::fluctuation : PartKind::decay;
  if (model.poles.size() > 1) return is_gaussian ? PartKind::curve : PartKind::kinks;
  return is_gaussian ? PartKind::wander : PartKind::steps;
}

inline bool is_constant(const LawModel& law) {
  return law.kind == LawKind::gaussian && law.sigma == 0.0;
}

inline std::string main_in_words(const Model& model, const TimeWords& words) {
  if (is_constant(model.law)) return "a constant";
  std::string text = part_in_words({.kind = main_kind(model), .poles = model.poles}, words);
  if (direction_of(model.law) != 0)
    text.insert(0, direction_of(model.law) > 0 ? "upward " : "downward ");
  if (model.law.jumps == JumpKind::sized) text += " of a typical size";
  return model.law.kind <= LawKind::poisson ? text : text + " of all sizes";
}

template <class Owner>
std::string values_in_words(const Owner& owner, std::size_t first = 0) {
  std::vector<std::string> words;
  for (const Field<Owner>& field : fields_of(owner)) {
    if (owner.*field.value)
      words.push_back(concatenate(field.name, " ", rounded(*(owner.*field.value))));
  }
  words.erase(words.begin(), words.begin() + Index(std::min(first, words.size())));
  return words.empty() ? "" : " (" + joined(words) + ")";
}

inline std::string poles_in_words(const std::vector<std::complex<double>>& poles) {
  std::vector<std::string> words;
  for (const std::complex<double> pole : poles) {
    if (pole.imag() >= 0)
      words.push_back(rounded(pole.real()) +
                      (pole.imag() > 0 ? "±" + rounded(pole.imag()) + "j" : ""));
  }
  return poles.empty() ? "" : ", poles " + joined(words);
}

}  // namespace detail

/// The parts in words: "steps, a drift of 31 a year, a yearly cycle, noise correlated over 4 days".
inline std::string describe_parts(const Model& model) {
  const detail::TimeWords words(model.time_unit);
  std::vector<std::string> parts{detail::main_in_words(model, words)};
  for (const PartModel& part : model.parts) parts.push_back(detail::part_in_words(part, words));
  if (model.noise.kind > NoiseKind::gaussian) parts.emplace_back("outliers");
  if (model.noise.variation == Variation::noise) parts.emplace_back("a changing noise level");
  if (model.noise.variation == Variation::all) parts.emplace_back("calm and rough stretches");
  if (model.noise.values == ValueKind::counts) parts.emplace_back("seen as counts");
  if (model.noise.values == ValueKind::rounded)
    parts.push_back("rounded to " + detail::rounded(model.noise.converter.grid));
  if (std::isfinite(model.noise.converter.lower) || std::isfinite(model.noise.converter.upper))
    parts.emplace_back("clipped");
  return detail::joined(parts);
}

/// The laws and their parameters, on one line.
inline std::string describe(const Model& model) {
  constexpr std::array titles{"any law",        "Gaussian", "compound Poisson", "stable",
                              "variance gamma", "Cauchy",   "Laplace"};
  std::string text = titles.at(std::size_t(model.law.kind)) + detail::values_in_words(model.law);
  if (detail::is_asymmetric(model.law))
    text += detail::concatenate(", jumps ", name_of(model.law.jumps));
  if (!model.is_first_derivative()) text += detail::poles_in_words(model.poles);
  if (!detail::has_free_constant(model) && model.level)
    text += ", level " + detail::rounded(*model.level);
  for (const PartModel& part : model.parts)
    text += detail::concatenate(" + ", name_of(part.kind), detail::values_in_words(part),
                                detail::poles_in_words(part.poles));
  if (!model.noise.sd) return text;
  if (model.noise.values == ValueKind::counts)
    return text + ", in the log rate of Poisson counts" +
           (model.noise.sd > 0.0 ? " with overdispersion " + detail::rounded(*model.noise.sd) : "");
  return detail::concatenate(
      text, model.noise.kind == NoiseKind::student ? ", Student noise of scale " : ", noise sd ",
      detail::rounded(*model.noise.sd), model.noise.errors.empty() ? "" : " × each error",
      detail::varies(model.noise) ? " × its profile" : "",
      model.noise.values == ValueKind::rounded ? " before rounding" : "",
      detail::values_in_words(model.noise, 1));
}

/// The names of the columns of `Posterior::parts`: the main part, then the others but `red`.
inline std::vector<std::string> part_names(const Model& model) {
  std::vector<std::string> names{
      detail::is_constant(model.law) ? "constant" : std::string(name_of(detail::main_kind(model)))};
  for (const PartModel& part : model.parts) {
    if (part.kind == PartKind::red) continue;
    const std::string base = part.name.empty() ? std::string(name_of(part.kind)) : part.name;
    std::string name = base;
    for (int copy = 2; std::ranges::count(names, name) > 0; ++copy)
      name = detail::concatenate(base, copy);
    names.push_back(name);
  }
  return names;
}

/// Adds a note if a result is approximate, and a warning if it fell short of its tolerance.
inline void remark_on(const Accuracy& accuracy, std::vector<std::string>& notes,
                      std::vector<std::string>& warnings) {
  if (!accuracy.exact)
    notes.emplace_back(
        "the posterior is approximate (a mixture of Gaussians); a smaller tolerance refines it");
  if (accuracy.reached) return;
  warnings.push_back(std::isinf(accuracy.error)
                         ? "the tolerance was not reached: the data lie too far out in this law's "
                           "tail; a heavier-tailed law may suit"
                         : "the tolerance was not reached; the error may be " +
                               detail::rounded(accuracy.error, 2) + " of the noise sd");
}

inline std::ostream& operator<<(std::ostream& stream, const Model& model) {
  return stream << describe_parts(model) << ": " << describe(model);
}

}  // namespace saltus
