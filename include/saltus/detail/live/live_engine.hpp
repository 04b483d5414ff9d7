#pragma once

#include <memory>
#include <vector>

#include <saltus/detail/engine/marginals.hpp>
#include <saltus/model/transcription.hpp>

namespace saltus::detail {

struct LiveSample {
  double time, value, level;
  std::vector<double> regressors{};
};

struct LiveMarginal {
  double mean = not_a_number, sd = infinity, jump = 0;
  std::vector<double> quantiles{};
  bool exact = true;
  double error = 0;
};

/// A filter that takes one sample at a time, and remembers enough to smooth the latest few.
class LiveEngine {
 public:
  LiveEngine() = default;
  LiveEngine(const LiveEngine&) = delete;
  LiveEngine& operator=(const LiveEngine&) = delete;
  virtual ~LiveEngine() = default;

  /// Times do not decrease.
  virtual void push(const LiveSample& sample) = 0;

  /// Given everything pushed: the marginals of `count` samples, from the one pushed `age` ago
  /// on. Older samples are never asked about again.
  virtual std::vector<LiveMarginal> marginals(Index age, Index count) = 0;
};

/// An engine, and the options that it was started with.
struct LiveSetup {
  Index lag;
  Request request;
  std::size_t regressors = 0;
  std::unique_ptr<LiveEngine> engine{};
  Transcription transcription{};
  bool skips_zeros = false;  ///< Whether a 0 is no reading.
};

}  // namespace saltus::detail
