#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <saltus/automatic/results.hpp>
#include <saltus/model/observations.hpp>

#include "app/model.hpp"
#include "io/traces.hpp"

/// The library's work, on the columns of a file.
namespace app {

using saltus::Event;
using saltus::ModelFit;
using saltus::Progress;

inline constexpr std::string_view approximate_paths =
    "the paths are drawn from a Gaussian-mixture approximation of the posterior";

struct Series {
  const std::vector<double>& times;
  const io::Trace& trace;
  std::span<const io::Trace> regressors{};
};

struct Settings {
  std::string method = "mmse";  ///< Or map, lmmse, tv, log, interpolate.
  std::optional<double> lambda{}, epsilon{};
  double tolerance = 1e-4;
  int threads = 0;
  std::vector<double> at{};  ///< Empty for the series' own times.
  bool derivatives = false, parts = false, activity = false, events = false, check = false;
  saltus::EventOptions event_options = *saltus::DenoiseOptions{}.events;
  io::Index paths = 0;
  std::uint64_t seed = 1;
  bool thorough = false;
  saltus::Changes changes{};
  bool segments = false, one_model = false;
  std::optional<double>
      forecast_until{};  ///< The rows after the last value are forecast, up to this time.

  [[nodiscard]] saltus::ChoiceOptions choice(int own_threads, const Progress& progress) const {
    return {.threads = own_threads, .progress = progress, .thorough = thorough, .changes = changes};
  }

  [[nodiscard]] bool is_penalised() const {
    return method == "lmmse" || method == "tv" || method == "log";
  }
};

struct NamedColumn {
  std::string name;
  std::vector<double> values;
};

struct PartEstimate {
  NamedColumn mean, sd;
};

/// A line with its 95 % band.
struct Banded {
  std::vector<double> value{}, lower{}, upper{};
};

/// What a method does not give is empty.
struct Estimate {
  std::vector<double> value{}, sd{}, lower{}, upper{}, jump{};
  std::vector<NamedColumn> extras{};  ///< Derivatives and sample paths.
  std::vector<PartEstimate> parts{};
  std::vector<double> activity{}, noise{};
  std::vector<double> with_correlated_noise{};  ///< See `Denoised::correlated_noise`.
  std::vector<Event> events{};
  std::vector<saltus::CoefficientEstimate> coefficients{};
  std::optional<double> log_likelihood{}, lambda{}, objective{};
  bool exact = true;
  std::string description{};
  std::vector<std::string> notes{}, warnings{};
  ModelFit fit{};  ///< Of whatever the method needed and was not given.
  std::vector<saltus::Segment> segments{};
  std::vector<saltus::Effect> effects{};
  Banded counterfactual{};
  Banded forecast{};       ///< NaN in the rows that are not forecast.
  Banded forecast_rate{};  ///< The same in the estimate's units, which is per exposure or trial.
  std::vector<double> state{}, state_probability{};  ///< With levels: the likeliest of them.
};

/// The model with the series' errors and regressors.
Model bound_to(Model model, const Series& series);

/// Fits whatever the model leaves out, and scores it.
ModelFit fit(const Model& model, const Series& series, const saltus::ChoiceOptions& options);

/// One model for them all, which is not bound to any.
ModelFit fit(const Model& model, const std::vector<Series>& all,
             const saltus::ChoiceOptions& options);

Estimate estimate(const Model& model, const Series& series, const Settings& settings,
                  const Progress& progress);

/// The methods other than MMSE, which use the main part alone.
Estimate estimate_main_part(const Model& model, const Series& series, const Settings& settings,
                            const Progress& progress);

saltus::MmseOptions posterior_options(const Settings& settings);
saltus::DenoiseOptions denoise_options(Model model, const Settings& settings,
                                       const Progress& progress);
/// Frees the longest columns as it copies them.
Estimate from_posterior(saltus::Posterior<>& posterior);
Estimate from_denoised(saltus::Denoised result, const Series& series, const Settings& settings);

inline saltus::Observations<> observations_of(const Series& series) {
  return {series.times, series.trace.values};
}

inline std::vector<double> plain(const Eigen::Ref<const Eigen::VectorXd>& values) {
  return {values.data(), values.data() + values.size()};
}

/// The indices of `times` in order of time; equal times keep their order.
std::vector<io::Index> time_order(const std::vector<double>& times);

/// One row's posterior density, as values and heights.
std::pair<std::vector<double>, std::vector<double>> density_at(const Model& model,
                                                               const Series& series, io::Index row);

/// How the data contradict the model, in words.
std::vector<std::string> check(const Model& model, const Series& series);

struct Drawing {
  std::vector<double> time, value, truth;
  std::vector<std::string> notes;
  std::vector<double> state{};
};

/// Takes from a model what only data can give, and says so.
void leave_out_data(Model& model, std::vector<std::string>& notes);

Drawing simulate(Model model, io::Index samples, double step, std::uint64_t seed);

/// Live estimates: each is a row of estimate, sd, lower, upper and, if the law can rest, jump.
struct Live {
  using Rows = std::vector<std::vector<double>>;

  bool has_jumps;
  std::function<Rows(double time, double value, double error,
                     const std::vector<double>& regressors)>
      push;
  std::function<Rows()> flush;
};

/// `warn` hears, once each, that results are approximate or short of the tolerance.
Live start_live(const Model& model, io::Index lag, double tolerance,
                const std::function<void(const std::string&)>& warn);

}  // namespace app
