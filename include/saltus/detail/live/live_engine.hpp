#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <saltus/detail/engine/marginals.hpp>
#include <saltus/model/transcription.hpp>

namespace saltus::detail {

struct LiveSample {
  double time, value, level;
  std::vector<double> regressors{};
};

inline void require_next_sample(double latest, double time, double value, double level) {
  require_finite("time", time);
  if (time < latest) refuse("the time ", time, " comes before the previous one, ", latest);
  if (std::isnan(value)) return;
  require_within("value", value, -1e150, 1e150);
  require_positive("the noise level", level);
}

struct LiveMarginal {
  double mean = not_a_number, sd = infinity, jump = 0;
  std::vector<double> quantiles{};
  bool exact = true;
  double error = 0;
  bool has_left_model = false;
};

/// A filter that takes one sample at a time, and remembers enough to smooth the latest few.
class LiveEngine {
 public:
  LiveEngine() = default;
  LiveEngine(const LiveEngine&) = delete;
  LiveEngine& operator=(const LiveEngine&) = delete;
  virtual ~LiveEngine() = default;

  [[nodiscard]] virtual std::unique_ptr<LiveEngine> copy() const = 0;

  /// Times do not decrease.
  virtual void push(const LiveSample& sample) = 0;

  /// Given everything pushed: the marginals of `count` samples, from the one pushed `age` ago
  /// on. Older samples are never asked about again.
  virtual std::vector<LiveMarginal> marginals(Index age, Index count) = 0;
};

/// Owns an engine, and copies it.
struct OwnedEngine : std::unique_ptr<LiveEngine> {
  OwnedEngine(std::unique_ptr<LiveEngine> engine)  // NOLINT(*-explicit-*)
      : unique_ptr(std::move(engine)) {}
  OwnedEngine(const OwnedEngine& other) : unique_ptr(other ? other->copy() : nullptr) {}
  OwnedEngine(OwnedEngine&&) = default;
  OwnedEngine& operator=(OwnedEngine other) noexcept { return swap(other), *this; }
  ~OwnedEngine() = default;
};

using EngineMaker = std::function<std::unique_ptr<LiveEngine>()>;

/// How to make an engine, and its options.
struct LiveSetup {
  Index lag;
  Request request;
  std::size_t regressors = 0;
  EngineMaker engine{}, reserve{};  ///< See `Recovering`.
  Transcription transcription{};
  bool skips_zeros = false;  ///< Whether a 0 is no reading.
};

}  // namespace saltus::detail
