#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "app/model.hpp"
#include "io/traces.hpp"

/// The library's work, on plain vectors, for models chosen at run time.
namespace app {

struct Series {
  const std::vector<double>& times;
  const io::Trace& trace;
};

struct Settings {
  std::string method = "mmse";  ///< Or map, lmmse, tv, log, interpolate.
  std::optional<double> lambda{}, epsilon{};
  double tolerance = 1e-4;
  int threads = 1;
  std::vector<double> at{};  ///< Empty for the series' own times.
  bool derivatives = false, events = false;
  double event_probability = 0.8;
  io::Index paths = 0;
  std::uint64_t seed = 1;

  [[nodiscard]] bool is_penalised() const {
    return method == "lmmse" || method == "tv" || method == "log";
  }
};

/// Fits whatever the model leaves out, its law and noise law included. A complete model comes
/// back as it is, and is scored only if `always_score`.
FittedModel fit(const Model& model, const Series& series, bool always_score,
                const Progress& progress);

/// Fits what the method needs, and no more. An automatic law is one that the method can use.
FittedModel fit_for(const Settings& settings, Model model, const Series& series,
                    const Progress& progress);

struct NamedColumn {
  std::string name;
  std::vector<double> values;
};

struct Event {
  double time, earliest, latest, size, probability;
};

/// What a method does not give is empty.
struct Estimate {
  std::vector<double> value{}, sd{}, lower{}, upper{}, jump{};
  std::vector<NamedColumn> extras{};  ///< Derivatives and sample paths.
  std::vector<Event> events{};
  std::optional<double> log_likelihood{}, lambda{}, objective{};
  bool exact = true;
  std::string description{};
  std::vector<std::string> notes{}, warnings{};
};

Estimate estimate(const Model& model, const Series& series, const Settings& settings,
                  const Progress& progress);

/// One row's posterior density, as values and heights.
std::pair<std::vector<double>, std::vector<double>> density_at(const Model& model,
                                                               const Series& series, io::Index row);

std::vector<Event> events_in(const Model& model, const Series& series, double least_probability);

/// How the data contradict the model, in words.
std::vector<std::string> check(const Model& model, const Series& series);

struct Drawing {
  std::vector<double> time, value, truth;
  std::vector<std::string> notes;
};

Drawing simulate(Model model, io::Index samples, double step, std::uint64_t seed);

/// Live estimates: each is a row of estimate, sd, lower, upper and, if the law can rest, jump.
struct Live {
  using Rows = std::vector<std::vector<double>>;

  bool has_jumps;
  std::function<Rows(double time, double value, double error)> push;
  std::function<Rows()> flush;
};

/// `warn` hears, once each, that results are approximate or short of the tolerance.
Live start_live(const Model& model, io::Index lag, double tolerance,
                const std::function<void(const std::string&)>& warn);

}  // namespace app
