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

/// Values, up to which a trace seldom settles its model; see docs/accuracy.md. Beyond, its estimate
/// leans ever less on the rival models.
inline constexpr Index short_trace = 250, longest_averaged = 400;

/// The weight of what is too costly on a long trace. It falls smoothly from 1 to 0 in the second
/// half of the lengths up to `longest`, so that no answer leaps when a sample is added.
inline double fading(Index count, Index longest) {
  const double left = std::clamp(2 - 2 * double(count) / double(longest), 0.0, 1.0);
  return left * left * (3 - 2 * left);
}

/// The limits are set so that the call meets the times in docs/performance.md.
struct WorkBudget {
  /// The lengths of trace on which parts are first chosen, slower ones are looked for, and values
  /// are polished.
  Index choosing_length = 6000, widening_length = 40000, polishing_length = 300000;
  /// The most work in one gradient of the last two stages, which shortens them for a costly model.
  double widening_pass = 4e6, polishing_pass = 1.2e7;
  /// The states of the models fitted, squared and added up, beyond which no more edits are tried.
  double search_work = 3000;

  static WorkBudget thorough() {
    constexpr Index all = std::numeric_limits<Index>::max() / 4;
    return {all, all, all, infinity, infinity, infinity};
  }
};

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
