#pragma once

#include <optional>
#include <vector>

#include <saltus/detail/clock/retrodiction.hpp>
#include <saltus/detail/clock/step.hpp>
#include <saltus/model/state_sampler.hpp>

namespace saltus::detail {

/// Takes sample paths back through one step of the filter: a path picks the member of its group
/// that its state came from, and then draws the state at that member's parent.
template <int N>
class BackwardSampler {
 public:
  explicit BackwardSampler(const ClockStep<N>& step) : step_(step), groups_(step.result().size()) {}

  void step_back(Index& group, SmallVector<N>& state, Random& random) {
    const int n = step_.n();
    std::vector<Origin>& origins = origins_of(group);
    logs_.clear();
    for (const Origin& origin : origins) {
      SmallVector<N> gap = state;
      for (int i = 0; i < n; ++i) gap[i] -= origin.member.mean[i];
      gap = decorrelated<N>(n, origin.member.covariance, gap);
      double log_height = origin.log_peak;
      for (int i = 0; i < n; ++i)
        log_height -=
            0.5 * gap[i] * gap[i] / (origin.member.covariance.diagonal[i] + zero_variance_guard);
      logs_.push_back(log_height);
    }
    Origin& origin = origins[draw_index(logs_, random)];
    group = step_.parent_of(origin.candidate);
    if (!origin.back)
      origin.back.emplace(n, step_.parents()[group], step_.transition(),
                          step_.branch_of(origin.candidate).covariance);
    state = drawn<N>(n, origin.back->mean_given(state), origin.back->covariance(), random);
  }

 private:
  struct Origin {
    Index candidate;
    Component<N> member;
    double log_peak;
    std::optional<Retrodiction<N>> back;
  };

  std::vector<Origin>& origins_of(Index group) {
    std::vector<Origin>& origins = groups_[group];
    if (!origins.empty()) return origins;
    for (const auto& member : step_.members()) {
      if (member.group != group) continue;
      Origin& origin =
          origins.emplace_back(Origin{member.candidate, step_.candidate(member.candidate), 0, {}});
      origin.log_peak = std::log(origin.member.weight);
      for (int i = 0; i < step_.n(); ++i)
        origin.log_peak -=
            0.5 * std::log(origin.member.covariance.diagonal[i] + zero_variance_guard);
    }
    return origins;
  }

  const ClockStep<N>& step_;
  std::vector<std::vector<Origin>> groups_;
  std::vector<double> logs_;
};

}  // namespace saltus::detail
