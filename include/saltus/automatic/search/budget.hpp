#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <limits>
#include <thread>

#include <saltus/automatic/results.hpp>
#include <saltus/detail/numerics/check.hpp>

/// How much work the choice of a model may take. Work is counted, never timed, so results repeat.
/// Its unit is that of `SumLikelihood::on_work`: a pass over one sample of plain steps costs 55.
namespace saltus::detail {

/// The weight of what is too costly on a long trace. It falls smoothly from 1 to 0 in the second
/// half of the lengths up to `longest`, so that no answer leaps when a sample is added.
inline double fading(Index count, Index longest) {
  const double left = std::clamp(2 - 2 * double(count) / double(longest), 0.0, 1.0);
  return left * left * (3 - 2 * left);
}

/// Every limit of work, and every threshold on a trace's length. They are choices, set so that the
/// call meets the times in docs/performance.md.
struct WorkBudget {
  /// The lengths of trace on which parts are first chosen, slower ones are looked for, and values
  /// are polished.
  Index choosing_length = 6000, widening_length = 40000, polishing_length = 300000;
  /// The most work in one gradient of the last two stages, which shortens them for a costly model.
  /// With 0, there is no such stage.
  double widening_pass = 4e6, polishing_pass = 1.2e7;
  /// The states of the models fitted, squared and added up, beyond which no more are proposed.
  double search_work = 3000;

  Index scaling_length = 1000;  ///< Of the stretch that sets the scales of the poles,
  Index modes_length = 3000;    ///< and of that from which modes are guessed.
  /// Shorter traces would get ever more hypotheses, which every pass of a fit would pay for.
  Index least_effort_length = 1500;

  /// A longer search needs this many times the samples, or it would seldom change the choice.
  Index least_widening = 2;
  /// A harmonic costs two states. These leave room for every other part.
  int harmonics = 8, cycle_states = 18;
  std::size_t modes = 3;   ///< Beside the main one.
  int leaders = 10;        ///< That a search edits in turn.
  int seasons = 4;         ///< That are proposed: a day, a week, a month and a year.
  int season_changes = 8;  ///< That are found.
  int turns = 6;           ///< Between a background and its jumps.
  int sweeps = 12;         ///< Over the jumps; each can double them.
  int shaping_turns = 2;   ///< In which a response is fitted before jumps may be added.
  /// The same for channels; and the turns in which their doubtful events are kept.
  int sharing_turns = 4, sharing_sweeps = 8, hopeful_turns = 2;
  /// Of expectation and maximisation: as a rule; for modes within a sweep; and for their guess.
  int em_rounds = 8, modes_rounds = 4, guessing_rounds = 25;
  int regressor_sweeps = 3;  ///< Of Gauss and Seidel's, for regressors that are alike.
  int guard = 100;           ///< Of a loop that settles in a few rounds.
  /// Of a background given its jumps; of a whole model; and of one that is polished on a long
  /// trace.
  int background_iterations = 15, iterations = 20, long_iterations = 10;

  /// With fewer values than these, there is no search for parts, which would have no scales; none
  /// for modes, which would seldom pay; and outliers and counts cannot be told.
  Index least_for_parts = 6, least_for_modes = 24, least_for_instruments = 30;
  /// With fewer, held readings are as well told as steps; and noise cannot be told from signal, so
  /// no parameters are drawn.
  Index least_held = 20, least_for_draws = 3;
  /// Up to this many values, no lattice is worth setting up.
  Index short_trace = 250;
  /// Beyond this many, rare steps are not worth their lattice either.
  Index longest_on_lattice = 30000;
  /// In usual shares of work, for an engine that the user asked for: a long wait, but a bounded
  /// one.
  double asked_fit = 20, asked_posterior = 50;

  /// The lengths at which an estimate has ceased to average over rival models, over draws of its
  /// parameters, and over draws for a fit that ran to no noise; see `fading`.
  Index longest_averaged = 400, longest_drawn = 100, longest_without_noise = 1000;
  /// The same for the priors of `additions_within`, set on simulated turns and curves.
  Index longest_with_free_kinks = 400, longest_with_dear_curve = 200;
  Index rivals = 4, draws = 12;
  /// For the sds of segments, which 400 paths give to 4 % and 30 to 13 %.
  Index most_paths = 400, fewest_paths = 30, drawn_samples = 2000000;
  Index warm_up = 6;              ///< The sweeps before the first draw.
  Index most_marginals = 200000;  ///< Rows times models, which bounds the memory.

  /// For a watcher, whose pause must stay under a second.
  static WorkBudget live() {
    return {.choosing_length = 1000, .widening_pass = 0, .polishing_pass = 0, .search_work = 600};
  }

  /// For the background of levels, which is chosen several times.
  static WorkBudget beside_levels() {
    return {
        .choosing_length = 2000, .widening_pass = 1e6, .polishing_pass = 2e6, .search_work = 600};
  }

  static WorkBudget of(const ChoiceOptions& options) {
    if (!options.thorough) return {};
    const Index all = std::numeric_limits<Index>::max() / 4;
    return {all, all, all, infinity, infinity, infinity};
  }
};

inline constexpr WorkBudget usual_budget{};

/// Adds up the work of all threads, reports it on the caller's, and stops the others if that report
/// cancels the call.
class WorkMeter {
 public:
  explicit WorkMeter(const Progress& progress) : progress_(progress) {}

  void add(Index work) {
    constexpr double usual = 5e6;  // a search is half done by then
    const auto done = double(total_ += work);
    if (std::this_thread::get_id() != caller_) {
      if (is_cancelled_) std::rethrow_exception(cancellation_);
      return;
    }
    try {
      if (progress_) progress_("choosing", done / (done + usual));
    } catch (...) {
      if (!is_cancelled_) cancellation_ = std::current_exception();
      is_cancelled_ = true;
      throw;
    }
  }

  [[nodiscard]] bool is_cancelled() const { return is_cancelled_; }

 private:
  const Progress& progress_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::atomic<Index> total_ = 0;
  std::atomic<bool> is_cancelled_ = false;
  std::exception_ptr cancellation_;
};

}  // namespace saltus::detail
