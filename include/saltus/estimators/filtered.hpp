#pragma once

#include <cmath>
#include <deque>
#include <optional>
#include <vector>

#include <saltus/detail/live/recovering.hpp>
#include <saltus/estimators/options.hpp>
#include <saltus/estimators/posterior.hpp>
#include <saltus/model/correlated_noise.hpp>
#include <saltus/model/timeline.hpp>

// The filter without its engines. Its constructors are in filter.hpp.
namespace saltus {

/// One sample's posterior. Until a free start has seen a value, the mean is NaN and the sd
/// infinite.
struct Filtered {
  double time, value, mean, sd;
  std::vector<double> quantiles;
  /// The probability of a jump since the previous sample; NaN for a law that cannot rest.
  double jump;
  Accuracy accuracy;
};

/// The posterior of live data, one sample at a time, in constant memory. Each result is what
/// `mmse` would give for that sample on the data so far. Where that would be too costly or run out
/// of digits, the filter goes on approximately, and its results say so.
class Filter {
 public:
  template <Law L, Operator O, Noise N>
  Filter(const Process<L, O>& process, const N& noise, const FilterOptions& options = {});

  /// For a sum of parts, or in correlated noise. Unless all is Gaussian, the first few results
  /// rest on a wide prior about the slope, amplitudes and coefficients that the parts hold.
  template <class S, class N>
    requires detail::Composite<S, N>
  Filter(const S& signal, const N& noise, const FilterOptions& options = {});

  /// \cond
  explicit Filter(detail::LiveSetup setup)
      : lag_(setup.lag),
        request_(std::move(setup.request)),
        engine_(std::move(setup.engine), std::move(setup.reserve), setup.lag),
        regressors_(setup.regressors),
        transcription_(setup.transcription),
        skips_zeros_(setup.skips_zeros) {}
  /// \endcond

  /// Takes a sample, NaN if it is missing, whose noise is `level` times the model's; for counts,
  /// that is the exposure. Returns the posterior of the sample `lag` before it, once there is one.
  /// A refused sample changes nothing. A model's regressors get their values here, in order, and
  /// not from the parts.
  std::optional<Filtered> push(double time, double value, double level = 1,
                               const std::vector<double>& regressors = {}) {
    if (regressors.size() != regressors_)
      detail::refuse("the model has ", regressors_, " regressors, but the sample has ",
                     regressors.size());
    detail::require_all_finite("regressor", regressors);
    detail::require_next_sample(latest_, time, value, level);
    detail::Transcriber read = read_;
    engine_.push({time, read(time, value == 0 && skips_zeros_ ? detail::not_a_number : value),
                  level, regressors});
    pending_.push_back({time, value, level});
    read_ = read;
    latest_ = time;
    if (std::ssize(pending_) <= lag_) return std::nullopt;
    return std::move(release(1)[0]);
  }

  /// The same, one unit of time after the previous sample.
  std::optional<Filtered> push(double value) {
    return push(std::isinf(latest_) ? 0 : latest_ + 1, value);
  }

  /// Whether `Filtered::jump` is a number.
  [[nodiscard]] bool reports_jumps() const { return request_.jumps; }

  /// Whether the values up to the latest result have kept to one side of the estimate, further than
  /// the noise explains. The model then cannot follow them, and the sd is not to be trusted.
  [[nodiscard]] bool has_left_model() const { return has_left_model_; }

  /// The posteriors of the samples that are still waiting, given all the data so far.
  std::vector<Filtered> flush() { return release(std::ssize(pending_)); }

  /// Forgets every sample.
  void reset() {
    engine_.reset(), read_ = detail::Transcriber(transcription_);
    pending_.clear(), has_left_model_ = false, latest_ = -detail::infinity;
  }

 private:
  std::vector<Filtered> release(detail::Index count) {
    std::vector<Filtered> results;
    if (count == 0) return results;
    for (detail::LiveMarginal& marginal : engine_.marginals(std::ssize(pending_) - 1, count)) {
      results.push_back({pending_.front().time,
                         pending_.front().value,
                         marginal.mean,
                         marginal.sd,
                         std::move(marginal.quantiles),
                         request_.jumps ? marginal.jump : detail::not_a_number,
                         {marginal.exact, marginal.error <= request_.tolerance,
                          marginal.exact ? marginal.error : detail::not_a_number}});
      has_left_model_ = marginal.has_left_model;
      pending_.pop_front();
    }
    return results;
  }

  detail::Index lag_;
  detail::Request request_;
  detail::Recovering engine_;
  std::deque<detail::LiveSample> pending_;
  std::size_t regressors_;
  Transcription transcription_;
  detail::Transcriber read_{transcription_};
  bool skips_zeros_, has_left_model_ = false;
  double latest_ = -detail::infinity;
};

}  // namespace saltus
