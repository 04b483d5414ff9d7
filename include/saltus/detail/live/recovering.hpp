#pragma once

#include <algorithm>
#include <concepts>
#include <deque>
#include <stdexcept>
#include <utility>
#include <vector>

#include <saltus/detail/live/live_engine.hpp>

namespace saltus::detail {

/// An engine that never gives up. When its work or its digits run out, a reserve takes over from
/// the latest samples; and if that fails on them too, from the last that it cannot explain.
class Recovering {
 public:
  Recovering(EngineMaker first, EngineMaker reserve, Index lag)
      : first_(std::move(first)), reserve_(std::move(reserve)), engine_(first_()), lag_(lag) {}

  void reset() { engine_ = first_(), latest_.clear(), has_recovered_ = false; }

  void push(const LiveSample& sample) {
    constexpr Index kept = 256;  // beyond the lag; they give a level to a sixteenth of the noise
    const bool succeeds = attempt([&] { engine_->push(sample); });
    latest_.push_back(sample);
    if (std::ssize(latest_) > lag_ + kept) latest_.pop_front();
    if (!succeeds) recover();
  }

  std::vector<LiveMarginal> marginals(Index age, Index count) {
    std::vector<LiveMarginal> results;
    if (!attempt([&] { results = engine_->marginals(age, count); }))
      recover(), results = engine_->marginals(age, count);
    for (LiveMarginal& result : results) result.exact = result.exact && !has_recovered_;
    return results;
  }

 private:
  /// A refusal of the sample itself is no failure of the engine, and passes.
  static bool attempt(const std::invocable auto& action) {
    try {
      return action(), true;
    } catch (const std::runtime_error&) {
      return false;
    }
  }

  /// The samples before a failure become missing.
  void recover() {
    has_recovered_ = true, engine_ = reserve_();
    for (Index k = 0, first = 0; k < std::ssize(latest_); ++k) {
      if (attempt([&] { engine_->push(latest_[k]); })) continue;
      if (first > k) throw std::range_error("the filter cannot go on within floating-point range");
      for (const Index end = std::max(k, first + 1); first < end; ++first)
        latest_[first].value = not_a_number;
      engine_ = reserve_(), k = -1;
    }
  }

  EngineMaker first_, reserve_;
  OwnedEngine engine_;
  Index lag_;
  std::deque<LiveSample> latest_;
  bool has_recovered_ = false;
};

}  // namespace saltus::detail
