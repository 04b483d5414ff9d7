#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include <saltus/model/column.hpp>

/// What the estimators are asked, and how a fit went. They need none of the engines.
namespace saltus {

struct MmseOptions {
  /// The error allowed in means, sds and quantiles, as a fraction of the noise sd; 1e-8 to 0.1.
  /// For an approximate result it sets how finely the engine works, without bounding the error.
  double tolerance = 1e-4;
  /// Times to report at, in any order, instead of the observations' own.
  Column at{};
  /// Probabilities, such as {0.025, 0.975}.
  std::vector<double> quantiles{};
  /// Whether to report jump probabilities.
  bool jumps = false;
  /// Whether to report the derivatives that are part of the state.
  bool derivatives = false;
  /// Rows whose whole marginal density is wanted.
  std::vector<Eigen::Index> densities{};
  /// Called now and then with the fraction done.
  std::function<void(double)> progress{};
  /// Threads for one long trace; 0 is one for each core. The result does not depend on it.
  int threads = 1;
  /// For a sum: whether to report each part.
  bool parts = true;
  /// Bounds the exact engine for L = D, which throws `WorkLimitExceeded` beyond it. 1 allows about
  /// 3e5 multiplications a sample and 1e9 more: about a second on a short trace.
  double work_limit = std::numeric_limits<double>::infinity();
};

struct PenalisedOptions {
  /// One for each observation; a weight of 0 makes it missing. A weight w stands for noise of
  /// variance sd² / w.
  Column weights{};
  /// Times to report at, interpolated between the observations' own.
  Column at{};
  /// Called now and then with a guess of the fraction done.
  std::function<void(double)> progress{};
};

struct MapOptions {
  /// Times to report at. They become nodes of the signal, so a finer grid changes the estimate.
  Column at{};
  /// Called now and then with a guess of the fraction done.
  std::function<void(double)> progress{};
};

struct PathOptions {
  Eigen::Index count = 100;
  std::uint64_t seed = 1;
  Column at{};  ///< Times to draw at, instead of the observations' own.
  /// Called now and then with a guess of the fraction done.
  std::function<void(double)> progress{};
};

struct FilterOptions {
  /// How many later samples an estimate waits for; 0 to 10,000.
  Eigen::Index lag = 0;
  /// As in MmseOptions.
  double tolerance = 1e-4;
  std::vector<double> quantiles{};
};

struct FitOptions {
  /// Parameters that keep the values they have in the model given, such as {"rate", "noise"}.
  /// In a sum, "sigma" is that of every part, and "1.sigma" that of part 1 alone.
  std::vector<std::string> fixed{};
  /// Whether to estimate the poles too, which must then be a `Poles`. Those at 0 stay there, and
  /// purely imaginary ones stay so. The level is fitted, unless fixed, if no pole is at 0.
  /// In a sum this also refines the cycles' periods.
  bool poles = false;
  /// The search stops early, unconverged, once it plainly cannot get its BIC below this.
  double bic_to_beat = std::numeric_limits<double>::infinity();
  /// Called now and then with a guess of the fraction done.
  std::function<void(double)> progress{};
  /// As in MmseOptions, for each evaluation of the likelihood.
  double work_limit = std::numeric_limits<double>::infinity();
};

/// How well a fitted model does.
struct FitQuality {
  /// With poles fitted from a free start, it is conditional on the first n observations.
  double log_likelihood = 0;
  int free_parameters = 0;
  /// −2·log_likelihood + free_parameters·log(observations); lower is better.
  double bic = 0;
  bool converged = false;
  /// Parameters that ran to a boundary (no jumps, no noise), or that the data leave open.
  std::vector<std::string> at_boundary;
};

}  // namespace saltus
