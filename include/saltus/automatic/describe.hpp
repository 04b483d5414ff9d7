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

inline std::string part_in_words(const PartModel& part, const TimeWords& words) {
  const PartDescriptor& descriptor = descriptor_of(part);
  return descriptor.words != nullptr ? descriptor.words(part, words) : std::string(descriptor.name);
}

/// The part that the main one is nearest to.
inline PartModel main_as_part(const Model& model) {
  const Drive drive = model.law.kind == LawKind::gaussian ? Drive::diffusion : Drive::jumps;
  const int order = model.has_level() ? 0 : std::min(int(model.poles.size()), 2);
  PartModel part = part_that([&](const PartDescriptor& one) {
    return one.drive == drive && one.order == order && !one.is_noise;
  });
  part.poles = model.poles;
  return part;
}

inline std::string main_in_words(const Model& model, const TimeWords& words) {
  if (model.levels && model.levels->values.empty()) return "levels";
  if (const std::size_t count = model.levels ? model.levels->values.size() : 0; count > 0)
    return concatenate(count, count == 1 ? " level" : " levels");
  if (is_constant(model.law)) return "a constant";
  const JumpDescriptor& jumps = JumpTable::at(model.law.jumps);
  return concatenate(jumps.before, part_in_words(main_as_part(model), words), jumps.after,
                     descriptor_of(model.law).has_all_sizes ? " of all sizes" : "");
}

template <Described Owner>
std::string values_in_words(const Owner& owner, std::size_t first = 0) {
  std::vector<std::string> words;
  for (const Field<Owner>& field : fields_of(owner)) {
    if (owner.*field.value)
      words.push_back(concatenate(field.name, " ", rounded(*(owner.*field.value))));
  }
  words.erase(words.begin(), words.begin() + Index(std::min(first, words.size())));
  return words.empty() ? "" : " (" + joined(words) + ")";
}

inline std::string modes_in_words(const NoiseModel& noise) {
  std::vector<std::string> words;
  words.reserve(noise.modes.size());
  for (const auto& [share, shift, scale] : noise.modes)
    words.push_back(concatenate(rounded(100 * share, 2), " % at ", shift > 0 ? "+" : "",
                                rounded(shift * *noise.sd, 3), " ± ",
                                rounded(scale * *noise.sd, 2)));
  return words.empty() ? "" : " (" + joined(words) + ")";
}

inline std::string levels_in_words(const Levels& levels) {
  const auto listed = [](const std::vector<double>& numbers) {
    std::vector<std::string> words;
    words.reserve(numbers.size());
    for (const double number : numbers) words.push_back(rounded(number));
    return joined(words);
  };
  return concatenate("levels (", listed(levels.values),
                     levels.noise.empty() ? "" : "; noise × " + listed(levels.noise), ")");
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

inline void note_medians(const Posterior<>& posterior, std::vector<std::string>& notes) {
  if (posterior.has_medians)
    notes.emplace_back(
        "where the posterior is too wide or too skewed for its mean to be of use, the estimate is "
        "its median, and the sd is that of a Gaussian with as wide a band");
}

}  // namespace detail

/// The parts in words: "steps, a drift of 31 a year, a yearly cycle, noise correlated over 4 days".
inline std::string describe_parts(const Model& model) {
  const detail::TimeWords words(model.time_unit);
  std::vector<std::string> parts{detail::main_in_words(model, words)};
  for (const PartModel& part : model.parts) parts.push_back(detail::part_in_words(part, words));
  if (const std::string_view noise = detail::descriptor_of(model.noise).words; !noise.empty())
    parts.emplace_back(noise);
  if (model.noise.variation == Variation::noise) parts.emplace_back("a changing noise level");
  if (model.noise.variation == Variation::all) parts.emplace_back("calm and rough stretches");
  if (detail::multiplies(model)) parts.emplace_back("all multiplying");
  if (const auto of_values = detail::values_of(model.noise).words)
    parts.push_back(of_values(model.noise));
  if (std::isfinite(model.noise.converter.lower) || std::isfinite(model.noise.converter.upper))
    parts.emplace_back("clipped");
  return detail::joined(parts);
}

/// The laws and their parameters, on one line.
inline std::string describe(const Model& model) {
  std::string text = detail::concatenate(detail::descriptor_of(model.law).title,
                                         detail::values_in_words(model.law));
  if (model.levels) text = detail::levels_in_words(*model.levels);
  if (detail::is_asymmetric(model.law))
    text += detail::concatenate(", jumps ", name_of(model.law.jumps));
  if (model.law.upward && model.law.jumps == JumpKind::sized)
    text += detail::concatenate(" (", detail::rounded(100 * *model.law.upward, 2), " % upward)");
  if (!model.is_first_derivative()) text += detail::poles_in_words(model.poles);
  if (!detail::has_free_constant(model) && model.level)
    text += ", level " + detail::rounded(*model.level);
  for (const PartModel& part : model.parts)
    text += detail::concatenate(" + ", name_of(part.kind), detail::values_in_words(part),
                                detail::poles_in_words(part.poles));
  if (detail::multiplies(model)) text += ", in the logarithm";
  if (!model.noise.sd) return text;
  if (detail::are_counts(model.noise))
    return text + ", in " + std::string(detail::values_of(model.noise).link) +
           (model.noise.sd > 0.0 ? " with overdispersion " + detail::rounded(*model.noise.sd) : "");
  return detail::concatenate(
      text, ", ", detail::descriptor_of(model.noise).level, " ", detail::rounded(*model.noise.sd),
      model.noise.errors.empty() ? "" : " × each error",
      detail::varies(model.noise) ? " × its profile" : "",
      detail::are_rounded(model.noise) ? " before rounding" : "",
      detail::values_in_words(model.noise, 1), detail::modes_in_words(model.noise));
}

/// The names of the columns of `Posterior::parts`: the main part, then the others that add to the
/// signal.
inline std::vector<std::string> part_names(const Model& model) {
  std::vector<std::string> names{detail::is_constant(model.law)
                                     ? "constant"
                                     : std::string(name_of(detail::main_as_part(model).kind))};
  if (model.levels) names[0] = "levels";
  for (const PartModel& part : model.parts) {
    if (!detail::has_column(part)) continue;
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
