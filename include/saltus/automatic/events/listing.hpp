#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <utility>
#include <vector>

#include <saltus/automatic/estimate/estimation.hpp>
#include <saltus/automatic/events/calibration.hpp>
#include <saltus/automatic/events/gradual.hpp>
#include <saltus/automatic/events/other_changes.hpp>
#include <saltus/automatic/events/outstanding.hpp>
#include <saltus/automatic/events/ramps.hpp>

namespace saltus::detail {

/// The way from an estimate to its events: each term's posterior of jumps, the decision on it, and
/// their shaping.
template <std::same_as<Model> M>
class Listing {
 public:
  /// Each of the events that are `shared` with other channels becomes this one's move at it.
  Listing(Estimation<M>& estimation, const M& given, const DenoiseOptions& options,
          const Yardstick& yardstick, std::vector<Event>& shared, Denoised& result)
      : estimation_(estimation),
        given_(given),
        options_(before_calibration(*options.events)),
        asked_(options),
        yardstick_(yardstick),
        shared_(shared),
        result_(result) {}

  Doubts run() && {
    estimation_.report("listing events", 0);
    // A law that jumps in most steps never rests either.
    const bool is_crowded =
        !given_.law.rate &&
        model_.law.rate.value_or(0) * samples_.typical_step() > std::numbers::ln2;
    const bool is_rough = is_crowded || has_rough_stretches(model_);
    const bool has_all_sizes = descriptor_of(model_.law).has_all_sizes;
    for (int term = is_crowded || has_all_sizes ? 1 : 0; term < std::ssize(sum_.terms); ++term) {
      if (is_placed(model_, sum_.terms[term]) && (term > 0 || estimation_.chances.empty())) {
        add_placed(term);
      } else if (term == 0 || sum_.terms[term].jumps()) {
        add_jumps(term);
      }
    }
    if (is_rough) add_rough_moves();
    if (has_all_sizes && !is_rough) add_outstanding_jumps();
    shape();
    add_other_changes();
    give_percentages();
    if (is_crowded)
      result_.warnings.emplace_back(
          "the fitted model cannot tell jumps from the background, so only the moves that stand "
          "out are listed");
    if (has_rough_stretches(model_) || has_all_sizes)
      result_.notes.emplace_back(
          "the signal never rests, so the events are its moves beyond both four robust sds and the "
          "98th percentile, or eight times those near them, which need not be jumps");
    const bool is_plain = !wanders(model_) && !has_noise_part(model_) && !varies(model_.noise) &&
                          !has_modes(model_.noise);
    const bool never_rests = is_rough || has_all_sizes;
    return {given_.choose_parts && !is_plain, double(never_rests && given_.choose_parts),
            never_rests, model_.law.jumps == JumpKind::sized};
  }

 private:
  /// Averaged over the close models in which the term rests between jumps.
  void add_jumps(int term) {
    const std::vector<WeightedModel>& close = estimation_.close;
    std::vector<std::size_t> jumping;
    double share = 0;
    for (std::size_t k = 0; k < close.size(); ++k) {
      const Model& model = close[k].model;
      if (term > 0 ? has_jumping_part(model)
                   : descriptor_of(model.law).has_jump_law &&
                         has_main_kinks(model) == has_main_kinks(model_))
        jumping.push_back(k), share += close[k].weight;
    }
    share = jumping.size() == close.size() ? 1 : share;
    if (jumping.empty() || share < options_.least_probability) return;
    const M& likeliest = close[jumping[0]].model;
    JumpPosterior posterior = estimation_.jumps_under(jumping[0], term);
    if (term == 0 && likeliest.poles.size() == 1) levels_ = {posterior.mean, posterior.sd};
    for (double total = close[jumping[0]].weight;
         const std::size_t k : std::span(jumping).subspan(1)) {
      total += close[k].weight;
      posterior.mix_in(estimation_.jumps_under(k, term), close[k].weight / total,
                       term > 0 || close[k].model.poles.size() == likeliest.poles.size());
    }
    if (const Index last = samples_.size() - 1;
        given_.choose_parts && last > 1 &&
        std::max(posterior.steps.jump[1], posterior.steps.jump[last]) > 0.5) {
      result_.notes.emplace_back("a lone first or last sample cannot tell a step from an outlier");
      doubt_lone_ends(posterior.steps);
    }
    const SumModel sum = sum_model(estimation_.with_all_jumps(likeliest), false).bare();
    const JumpWindows windows(sum, sum.terms[term], posterior, samples_);
    for (Event& move : shared_) move = windows.move_at(move);
    std::ranges::copy(probable_jumps(sum.terms[term], posterior, windows, share, samples_, options_,
                                     estimation_.is_noiseless ? 0 : transition_gap),
                      std::back_inserter(result_.events));
  }

  /// The weight of the close models that pass a test.
  [[nodiscard]] double share_of(const std::predicate<const Model&> auto& test) const {
    double share = 0;
    for (const auto& [model, weight] : estimation_.close) share += test(model) ? weight : 0;
    return std::min(share, 1.0);
  }

  /// The close models that have such jumps are taken to agree with the chosen one.
  void add_placed(int index) {
    const Term& term = sum_.terms[index];
    const double share =
        share_of([&](const Model& model) { return term.is_constant() || has_kinks(model); });
    for (Event& event :
         probable_changes(kind_of(term), placed_posterior(bare(model_), index, samples_),
                          term.jump_rate, share, samples_.times(), options_.least_probability))
      event.part = term.part, result_.events.push_back(event);
  }

  /// The posterior of the signal's moves, but for those that recur.
  const JumpPosterior& moves() {
    if (!moves_)
      moves_ = move_posterior(bare(model_), samples_, {.tolerance = estimation_.tolerance()});
    return *moves_;
  }

  [[nodiscard]] std::vector<Event> outstanding(const JumpPosterior& posterior,
                                               const PoleList& poles, double background,
                                               double least_move) const {
    return events_from({samples_.times(),
                        poles,
                        infinity,
                        background,
                        0,
                        JumpWindows(sum_, sum_.terms[0], posterior, samples_),
                        least_move,
                        {},
                        &yardstick_.usual},
                       {options_, &posterior.steps});
  }

  /// Of a law with jumps of all sizes. A close model that rests between steps has its own say.
  void add_outstanding_jumps() {
    std::vector<Event> events =
        outstanding(estimation_.jumps_under(0, 0), model_.poles,
                    background_of(sum_, sum_.terms[0], samples_.typical_step()), infinity);
    for (std::size_t k = 1; k < estimation_.close.size() && !events.empty(); ++k) {
      const auto& [rival, weight] = estimation_.close[k];
      if (!descriptor_of(rival.law).has_jump_law) continue;
      const Eigen::VectorXd jump = estimation_.jumps_under(k, 0).steps.jump;
      for (Event& event : events) {
        const EventWindow window{row_at(samples_.times(), event.earliest),
                                 row_at(samples_.times(), event.latest)};
        event.probability -= weight * std::max(event.probability - window.of(jump).sum(), 0.0);
      }
    }
    std::ranges::copy_if(events, std::back_inserter(result_.events), [&](const Event& event) {
      return event.probability >= options_.least_probability;
    });
  }

  /// A signal with calm and rough stretches is a wander with heavy tails. Of its jumps, those stay
  /// that are as large as its moves that stand out, or clear where they are.
  void add_rough_moves() {
    constexpr double moving_sds = 3;  // of the calm stretches: the edges of a move that takes time
    const JumpPosterior& posterior = moves();
    const Eigen::VectorXd& all = posterior.steps.total;
    std::vector<Event> moves = outstanding(
        posterior, {0.0}, 0, moving_sds * robust_sd({all.data() + 1, all.data() + all.size()}));
    LeastMove least(posterior, yardstick_);
    least.keep_beyond(moves), least.keep_beyond(result_.events);
    add_moves(std::move(moves), samples_.typical_step(), result_.events);
  }

  void shape() {
    std::vector<Event>& events = result_.events;
    sort_stably(events, [](const Event& event) { return event.time; });
    const Column times = samples_.times();
    if (options_.merge)
      events =
          with_ramps(with_whole_turns(events, times), times, [&]() -> auto& { return moves(); });
    if (options_.merge && !model_.has_level() &&
        std::ranges::none_of(model_.parts, strikes_level) &&
        (!estimation_.is_noiseless || rise_of(model_) > 0))
      events = as_transitions(events, times, samples_.typical_step(), rise_of(model_),
                              !has_unknown_delay());
    let_steps_settle(sum_.terms[0], times, events, has_unknown_delay());
    for (Event& event : events)
      event.end = options_.merge || !is_step(event) ? event.end : event.time;
    for (Event& move : shared_) {
      move.kind = kind_of(model_.poles);
      if (move.size == 0) move.probability = 0;
    }
  }

  void add_other_changes() {
    std::vector<Event>& events = result_.events;
    const double least = options_.least_probability;
    if (asked_.changes.spread && varies(model_.noise)) {
      const double share = share_of([](const Model& model) { return varies(model.noise); });
      std::ranges::copy(spread_changes(model_, samples_, share, least), std::back_inserter(events));
    }
    if (asked_.changes.season)
      std::ranges::copy(season_changes(sum_model(model_, false), samples_, least),
                        std::back_inserter(events));
    sort_stably(events, [](const Event& event) { return event.time; });
  }

  void give_percentages() {
    if (result_.events.empty() && shared_.empty()) return;
    if (levels_.mean.empty()) levels_ = levels_of(sum_, samples_);
    const SumModel model = sum_model(model_, false);
    for (std::vector<Event>* events : {&result_.events, &shared_})
      tell_in_per_cent(model, samples_.times(), levels_, *asked_.events, *events);
  }

  /// A filter's poles show in the noise, but its delay does not.
  [[nodiscard]] bool has_unknown_delay() const {
    const auto is_filter = [](const PartModel& part) {
      return shapes_main(part) && is_noise(part);
    };
    return std::ranges::any_of(model_.parts, is_filter) &&
           std::ranges::none_of(given_.parts, is_filter);
  }

  Estimation<M>& estimation_;
  const M& given_;
  EventOptions options_;
  const DenoiseOptions& asked_;
  const Yardstick& yardstick_;
  std::vector<Event>& shared_;
  Denoised& result_;
  const M& model_ = result_.model;
  const Samples& samples_ = estimation_.observed();
  SumModel sum_ = sum_model(model_, false).bare();
  std::optional<JumpPosterior> moves_;
  TrendLevel levels_;  // of the signal without its seasons, once they are known
};

}  // namespace saltus::detail
