#pragma once

#include <chrono>
#include <concepts>
#include <functional>
#include <string>

#include <saltus/automatic/results.hpp>

#include "binding/arrays.hpp"

namespace binding {

/// The library's progress callback while the GIL is released. Now and then it takes the GIL, lets
/// Python raise for a signal such as Ctrl-C, and calls the user's own callback. What either raises
/// cancels the work.
class Monitor {
 public:
  /// `listener` is None, or takes a stage and a fraction.
  explicit Monitor(nb::handle listener) : listener_(listener) {}

  [[nodiscard]] saltus::Progress stages() {
    return [this](const std::string& stage, double fraction) { report(stage, fraction); };
  }
  [[nodiscard]] std::function<void(double)> estimating() {
    return [this](double fraction) { report("estimating", fraction); };
  }

 private:
  using Clock = std::chrono::steady_clock;

  /// Short enough to feel at once. A busy Python thread yields the GIL within 5 ms, which is then
  /// 5 % of the time at most.
  static constexpr std::chrono::milliseconds interval{100};

  void report(const std::string& stage, double fraction) {
    const bool is_news = !listener_.is_none() && stage != stage_;
    if (!is_news && Clock::now() < due_) return;
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (!listener_.is_none()) listener_(stage, fraction);
    stage_ = stage;
    due_ = Clock::now() + interval;
  }

  nb::handle listener_;
  std::string stage_;
  Clock::time_point due_ = Clock::now() + interval;
};

template <std::invocable Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}

}  // namespace binding
