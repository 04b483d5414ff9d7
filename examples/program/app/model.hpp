#pragma once

#include <complex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <saltus/automatic/describe.hpp>

#include "io/text.hpp"
#include "io/times.hpp"

/// The library's run-time model, as users spell it in flags and files.
namespace app {

using saltus::Model;
using Poles = std::vector<std::complex<double>>;

template <class Kind>
  requires std::is_enum_v<Kind>
std::vector<std::string> names_of_kind() {
  std::vector<std::string> names;
  for (const Kind kind : saltus::detail::all_of_kind<Kind>())
    names.emplace_back(saltus::name_of(kind));
  return names;
}

/// Sets the kind to that of this name.
template <class Kind>
  requires std::is_enum_v<Kind>
void set_kind(Kind& kind, std::string_view name, std::string_view what) {
  const std::vector<std::string> known = names_of_kind<Kind>();
  const auto found = std::ranges::find(known, name);
  if (found == known.end())
    io::refuse("there is no ", what, " ", io::in_quotes(name), "; there are ", io::joined(known));
  kind = Kind(found - known.begin());
}

/// Where the main part's or the noise's parameter of this name is kept; null if there is none.
std::optional<double>* parameter_named(Model& model, std::string_view name);

/// Refuses parameters that the law or the noise does not have, by their flags.
void require_own_parameters(const Model& model);

/// The law that is named, or else the only one that has all the parameters given; or `automatic`.
saltus::LawKind only_law(saltus::LawModel law);

/// "-0.1+2j,-0.1-2j", and back.
Poles parse_poles(std::string_view text);
std::vector<std::string> pole_names(const Poles& poles);

/// Sets the parts from "auto", "none", or a list such as "drift,cycle=365.25". Regressors stay.
void set_parts(Model& model, std::string_view list);

/// Sets the noise from its name: "counts" and "rounded" leave the law of the noise beneath as it
/// is.
void set_noise_law(saltus::NoiseModel& noise, std::string_view name);

/// The part for a column of this name.
saltus::PartModel regressor_named(const std::string& name);

/// For a model that has its clock.
saltus::PartModel intervention_at(double time, const Model& model);

/// From "all", or a list such as "level,spread".
saltus::Changes changes_named(std::string_view list);
std::vector<std::string> regressor_names(const Model& model);

/// Gives the model the unit and the local clock of times that are dates.
void set_clock(Model& model, const io::TimeAxis& axis, const std::vector<double>& times);

/// The first format of model files that can hold it.
int format_of(const Model& model);

/// Whether the model is more than one symmetric process in steady, independent noise.
inline bool has_parts(const Model& model) { return format_of(model) > 1; }

inline bool is_complete(const Model& model) { return saltus::absent_parameters(model).empty(); }

}  // namespace app
