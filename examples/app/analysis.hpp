#pragma once

#include <cstdint>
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

/// Fits whatever the model leaves out, its law included. A complete model comes back as it is,
/// and is scored only if `always_score`.
FittedModel fit(const Model& model, const Series& series, bool always_score,
                const Progress& progress);

struct Settings {
  double tolerance = 1e-4;
  int threads = 1;
  std::vector<double> at;  ///< Empty for the series' own times.
};

/// Columns that a method does not give are empty.
struct Estimate {
  std::vector<double> value, sd, lower, upper, jump;
  std::optional<double> log_likelihood;
  std::vector<std::string> warnings;
};

Estimate estimate(const Model& model, const Series& series, const Settings& settings,
                  const Progress& progress);

struct Drawing {
  std::vector<double> time, value, truth;
};

Drawing simulate(Model model, io::Index samples, double step, std::uint64_t seed);

}  // namespace app
