#pragma once

#include <algorithm>
#include <complex>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace app {

/// A model as a user gives it, by names. Whatever it leaves out is to be fitted.
struct Model {
  std::string law = "auto";
  std::string jumps = "gaussian";
  bool has_diffusion = false;
  /// Empty: Gaussian if the law is named, and otherwise chosen like the law.
  std::string noise_law;
  bool noise_is_factor = false;  ///< On a column of errors.
  std::vector<std::complex<double>> poles{0.0};
  /// Whether `poles` only give the structure, and whether they are even a guess of the values.
  bool fit_poles = false, has_pole_guess = true;
  std::string start = "auto";
  /// By the library's names: sigma, rate, alpha, scale, shape, diffusion, noise,
  /// outlier_rate, outlier_scale, dof, level.
  std::map<std::string, double> values;
  /// What the rates are counted in, if the times were dates.
  std::string time_unit;

  [[nodiscard]] bool is_first_derivative() const { return poles.size() == 1 && poles[0] == 0.0; }
  [[nodiscard]] bool has_level() const { return std::ranges::count(poles, 0.0) == 0; }

  [[nodiscard]] double value_or(const std::string& name, double fallback) const {
    const auto entry = values.find(name);
    return entry == values.end() ? fallback : entry->second;
  }
};

bool is_law_parameter(const std::string& name);

/// The names of a law's parameters, the diffusion included.
std::vector<std::string> law_parameters(const Model& model);

/// Those of the noise law, the level first.
std::vector<std::string> noise_parameters(const Model& model);

/// "-0.1+2j,-0.1-2j", and back.
std::vector<std::complex<double>> parse_poles(std::string_view text);
std::vector<std::string> pole_names(const Model& model);

/// The models to choose from: one for each law that has all the parameters given.
std::vector<Model> candidates_of(const Model& model);

/// The parameters that a model with a named law still lacks.
std::vector<std::string> absent_parameters(const Model& model);

bool is_complete(const Model& model);

/// One line for people.
std::string describe(const Model& model);

/// A complete model, and how it came about.
struct FittedModel {
  struct Score {
    std::string name;
    double bic;
    bool converged;
  };

  Model model;
  std::vector<std::string> fitted{}, at_boundary{};
  std::optional<double> log_likelihood{}, bic{};
  bool converged = true;
  std::vector<Score> candidates{};
};

/// What a user should know about a fit, in words.
std::vector<std::string> warnings_of(const FittedModel& fitted);

using Progress = std::function<void(const std::string& stage, double fraction)>;

}  // namespace app
