#pragma once

#include <Eigen/Core>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/estimators/event.hpp>
#include <saltus/estimators/options.hpp>
#include <saltus/estimators/posterior.hpp>

namespace saltus {

/// Called now and then with a stage's name and the fraction of it that is done, always on the
/// caller's thread. An exception from it cancels the work, and reaches the caller.
using Progress = std::function<void(const std::string& stage, double fraction)>;

struct ChoiceOptions {
  /// The laws that an `automatic` one is chosen from. The others are special cases of these.
  std::vector<LawKind> laws{LawKind::gaussian, LawKind::poisson, LawKind::stable,
                            LawKind::variance_gamma};
  /// Whether the samples are exact, as for `interpolate`. The noise is then left out.
  bool exact_samples = false;
  /// 0 is one for each core. The result does not depend on it.
  int threads = 1;
  Progress progress{};
  /// Whether to fit every candidate in full, on the whole trace, however long that takes.
  bool thorough = false;
  Changes changes{};
};

/// One model that was tried.
struct Candidate {
  std::string name;
  double bic;  ///< Infinite if it failed.
  bool converged;
  std::string failure{};  ///< Why it could not be fitted; empty if it was.
};

/// One of the levels that were fitted.
struct LevelEstimate {
  double value, sd;  ///< In the estimate's units. A background that is free to move averages 0.
  double noise;      ///< Its sd there, on the model's own scale.
  double share;      ///< Of the samples.
  /// From the rates, so it allows for dwells that were cut short by an end, or too brief to be
  /// seen.
  double mean_dwell, mean_dwell_sd;
  /// The briefest visit that is found, as a rule, from the level that most lead here.
  double briefest_dwell;
  std::vector<double> rates, rate_sds;  ///< Of moves to each level.
};

/// A complete model, and how it came about.
struct ModelFit : FitQuality {
  Model model;
  std::vector<std::string> fitted{};    ///< The parameters that were not given.
  std::vector<Candidate> candidates{};  ///< Empty if there was no choice.
  std::vector<std::string> warnings{};
  std::vector<LevelEstimate> levels{};  ///< If the model has any.
};

struct DenoiseOptions {
  /// What is known of the model. By default nothing is.
  Model model{};
  /// What to report. Its `threads` serve the choice too; its `progress` is not called.
  MmseOptions posterior{.quantiles = {0.025, 0.975}, .jumps = true};
  /// Empty to spare the work of listing them, which changes nothing else. The probabilities allow
  /// for rival models, so the threshold is lower than for a given one.
  std::optional<EventOptions> events = EventOptions{.least_probability = 0.65};
  /// Whether to add the findings of `check_model` to the warnings.
  bool check = true;
  Progress progress{};
  /// As in ChoiceOptions. It also keeps the exact engine on long traces.
  bool thorough = false;
  Changes changes{};
  bool segments = false;  ///< Whether to describe the stretches between the events.
  /// Whether a list of traces shares one choice and one fit. A complete model is then taken to have
  /// been chosen so: it gets the engine and the check that a chosen one would.
  bool one_model = false;
};

struct WeightedModel {
  Model model;
  double weight;
};

/// A stretch between listed events.
struct Segment {
  double start, end;  ///< The times of its first and last values.
  Eigen::Index samples;
  double level, level_sd;  ///< The signal's mean over those.
  /// Of the trend, which is the signal without what recurs in it. It is NaN for a single time.
  double slope, slope_sd;
  double noise;  ///< Its sd.
  /// The growth in per cent, if the level keeps its sign; otherwise NaN.
  double slope_percent, slope_percent_sd;
  /// What the slopes are per, such as "year", if the model has a `time_unit`. Otherwise it is
  /// empty, and they are per unit of time.
  std::string per{};
  int state = -1;  ///< With levels, a segment is a dwell at this one.
};

/// What an intervention did.
struct Effect {
  double time;
  double level, level_sd;  ///< The change at once,
  double slope, slope_sd;  ///< and that of the slope, per unit of time.
  /// The same in per cent of the level that there would have been; NaN if that may be 0.
  double level_percent, slope_percent;
};

/// What new observations will be, at the times after the data.
struct Forecast {
  Eigen::VectorXd time;
  Eigen::VectorXd value;         ///< The median; for counts and successes, the mean.
  Eigen::VectorXd lower, upper;  ///< The 95 % band.
  Eigen::VectorXd exposure{};    ///< Or the trials, that each is for; empty if the data have none.
  std::vector<std::string> notes{};
};

/// The posterior under the model that was chosen. `parts` has a column for each of `part_names`.
struct Denoised : Posterior<> {
  std::vector<Event> events;
  Model model;
  /// How the model was chosen. If it was given in full, nothing is `fitted`.
  ModelFit fit;
  std::vector<std::string> warnings;  ///< Reasons to doubt the result.
  std::vector<std::string> notes;     ///< What was approximated or assumed.
  /// If the noise level changes: its sd at each row, correlated noise included and outliers not.
  Eigen::VectorXd noise{};
  /// If only the main part jumps, and one way: the mean of its jumps since the previous row.
  Eigen::VectorXd activity{};
  /// If most of what varies was taken for correlated noise, which the estimate leaves out: its
  /// mean.
  Eigen::VectorXd correlated_noise{};
  /// If the estimate is an average over several models, as on a short trace: those.
  std::vector<WeightedModel> averaged{};
  std::vector<Segment> segments{};
  std::vector<Effect> effects{};  ///< One for each intervention.
  Posterior<> counterfactual{};  ///< If there is one: the signal as it would have been without any.
  std::string failure{};         ///< Of a trace in a list: why it has no result.
};

}  // namespace saltus
