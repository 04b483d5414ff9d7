#pragma once

#include <atomic>
#include <exception>
#include <limits>
#include <thread>

#include <saltus/automatic/results.hpp>
#include <saltus/detail/numerics/check.hpp>

/// How much work the choice of a model may take. Work is counted, never timed, so results repeat.
/// Its unit is that of `SumLikelihood::on_work`: a pass over one sample of plain steps costs 55.
namespace saltus::detail {

/// The limits are set so that the call meets the times in docs/performance.md.
struct Pace {
  /// The lengths of trace on which parts are first chosen, slower ones are looked for, and values
  /// are polished.
  Index choosing_length = 6000, widening_length = 40000, polishing_length = 300000;
  /// The most work in one gradient of the last two stages, which shortens them for a costly model.
  double widening_pass = 4e6, polishing_pass = 1.2e7;

  static Pace thorough() {
    constexpr Index all = std::numeric_limits<Index>::max() / 4;
    return {all, all, all, infinity, infinity};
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

 private:
  const Progress& progress_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::atomic<Index> total_ = 0;
  std::atomic<bool> is_cancelled_ = false;
  std::exception_ptr cancellation_;
};

}  // namespace saltus::detail
