#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/joint.hpp>
#include <saltus/detail/sum/draw.hpp>

namespace saltus::detail {

/// What jumps at the times `moments` add to a model's main part, at the `times`.
template <std::same_as<Model> M>
Eigen::VectorXd response_to_jumps(const M& model, const Term& term,
                                  const std::vector<double>& moments, const Column& times,
                                  Random& random) {
  const StateSpace system(term.poles);
  Eigen::VectorXd path(times.size());
  StateSpace::Vector state{};
  auto moment = moments.begin();
  for (double now = *std::min_element(times.begin(), times.end());
       const Index i : time_order(times)) {
    state = detail::times<dynamic_size>(
        system.order(), system.transition(times[i] - std::exchange(now, times[i])), state);
    for (; moment != moments.end() && *moment <= now; ++moment) {
      const LawModel& law = model.law;
      const double size = visit_policy(law, [&]<Law L>(const L& policy) -> double {
        if constexpr (HasJumpSampler<L>) return policy.sample_jump(random);
        return 0;
      });
      const StateSpace::Vector response = system.response(now - *moment);
      for (int k = 0; k < system.order(); ++k) state[k] += term.gain * size * response[k];
    }
    path[i] = state[0];
  }
  return path;
}

template <std::same_as<Model> M>
std::vector<Simulation> draw_channels(const JointModel& model, const Column& times,
                                      std::uint64_t seed) {
  constexpr double most_events = 1e8;
  if (!model.rate) refuse("the joint model lacks the rate of its shared events; fit it first");
  if (model.loadings.size() > 0 && model.loadings.rows() != std::ssize(model.channels))
    refuse("the loadings need a row for each channel");
  require_within("the share of the channels that move", model.share, 0, 1);
  const Timeline line(times, times, {});
  const double last = line.time(line.size() - 1);
  require_within("the expected number of shared events",
                 require_positive("the rate of shared events", *model.rate) * (last - line.time(0)),
                 0, most_events);
  Random random(seed);
  std::vector<double> moments;
  for (double time = line.time(0); (time -= std::log(open_uniform(random)) / *model.rate) <= last;)
    moments.push_back(time);
  const Eigen::MatrixXd sources = Eigen::MatrixXd::NullaryExpr(
      times.size(), model.loadings.cols(), [&] { return standard_normal(random); });
  std::vector<Simulation> channels;
  for (Index k = 0; const M& channel : model.channels) {
    if (channel.law.kind == LawKind::automatic) {  // it was left out
      const Eigen::VectorXd none = Eigen::VectorXd::Constant(times.size(), not_a_number);
      channels.push_back(
          {Eigen::Map<const Eigen::VectorXd>(times.begin(), times.size()), none, none}),
          ++k;
      continue;
    }
    require_complete(channel);
    const SumModel sum = sum_model(channel);
    std::vector<double> own = moments;
    std::erase_if(own, [&](double /*time*/) { return open_uniform(random) > model.share; });
    Additions added{response_to_jumps(channel, sum.terms[0], own, times, random),
                    Eigen::VectorXd::Zero(times.size())};
    for (Index a = 0; a < sources.cols(); ++a) added.noise += model.loadings(k, a) * sources.col(a);
    channels.push_back(draw_sum(sum, times, random(), {}, added));
    ++k;
  }
  return channels;
}

}  // namespace saltus::detail
