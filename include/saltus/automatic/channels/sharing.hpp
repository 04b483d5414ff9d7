#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <mutex>
#include <numeric>
#include <optional>
#include <vector>

#include <saltus/automatic/search/priors.hpp>
#include <saltus/automatic/search/revision.hpp>
#include <saltus/detail/numerics/special.hpp>
#include <saltus/model/timeline.hpp>

/// The events that channels share. Times are counted by their place among the distinct ones.
///
/// If each channel moves at an event with probability π, and a jump at time t multiplies channel
/// k's likelihood by Lₖ(t), the event's evidence is Π (1 − π + π Lₖ(t)). Events differ in π, so it
/// is summed over a few values, whose weights are learnt.
namespace saltus::detail {

struct SharedEvent {
  Index place;
  /// Its posterior over the places from `first` on, given that it is there.
  Index first = place;
  std::vector<double> chances{1};
  double log_odds = 0;
  double share = 0.5;  ///< The posterior mean of its π.

  [[nodiscard]] double probability() const { return 1 / (1 + std::exp(-log_odds)); }
  [[nodiscard]] Index end() const { return first + std::ssize(chances); }
  [[nodiscard]] double chance_at(Index t) const {
    return t >= first && t < end() ? chances[t - first] : 0;
  }
};

/// log L(t) of one channel, or the sums over all. The first curve is for a further event. The
/// others are for each event of even and of odd rank, anywhere between its neighbours.
template <class Curve>
using Curves = std::array<Curve, 3>;

class Sharing {
 public:
  /// `waits` are the times since the places before; `rate` is that of the events, if it is known.
  Sharing(std::vector<double> waits, Index channels, std::optional<double> rate)
      : waits_(std::move(waits)), known_rate_(rate), channels_(channels) {
    // All, half, and a third as many each time, down to two channels. Even then one in twenty
    // stays.
    constexpr double most_share = 0.95;
    for (double share = most_share; shares_.empty() || share * double(channels) > 1.4;
         share /= shares_.size() == 1 ? 2 : 3)
      shares_.push_back(share);
    weights_.assign(shares_.size(), 1 / double(shares_.size()));
    // A gap holds one event at most.
    const double longest = 3 * median(waits_);
    for (double& wait : waits_) span_ += wait = std::min(wait, longest);
  }

  /// Whether doubtful events are kept, and the channels are taken to have few jumps of their own.
  bool is_hopeful = false;

  /// What is added to the count of a channel's own jumps: the prior odds of steps, shared among
  /// them all.
  [[nodiscard]] double prior_count() const {
    return std::exp(log_prior_of_addition) / double(std::max<Index>(channels_, 1));
  }

  [[nodiscard]] const std::vector<SharedEvent>& events() const { return events_; }
  [[nodiscard]] Index places() const { return std::ssize(waits_); }
  [[nodiscard]] double rate() const { return known_rate_.value_or((expected_ + unseen()) / span_); }

  /// The places between an event's neighbours.
  [[nodiscard]] std::pair<Index, Index> room_of(std::size_t e) const {
    return {e == 0 ? 1 : events_[e - 1].place + 1,
            e + 1 == events_.size() ? places() : events_[e + 1].place};
  }

  void clear() {
    sums_.resize(shares_.size());
    for (Eigen::ArrayXf& highest : highest_) highest.setConstant(places(), least_log);
    count_ = 0;
    for (auto& curves : sums_) {
      for (Sums& sums : curves) sums.setZero(places());
    }
  }

  /// Any thread may add a channel. The sums are of whole numbers, and so do not depend on the
  /// order.
  /// A source of common noise stands for all the channels, and so `may_be_alone`.
  void add(const Curves<Eigen::ArrayXf>& channel, bool may_be_alone = false) {
    if (const std::scoped_lock lock(mutex_); ++count_, !may_be_alone) {
      for (std::size_t c = 0; c < channel.size(); ++c) highest_[c] = highest_[c].max(channel[c]);
    }
    for (std::size_t c = 0; c < (events_.empty() ? 1 : channel.size()); ++c) {
      const Eigen::ArrayXf larger = channel[c].max(0.0F);
      const Eigen::ArrayXf stays = (-larger).max(least_log).exp();
      const Eigen::ArrayXf moves = (channel[c] - larger).max(least_log).exp();
      for (std::size_t j = 0; j < shares_.size(); ++j) {
        const auto share = float(shares_[j]);
        const Sums terms = ((larger + ((1 - share) * stays + share * moves).log()) * float(per_nat))
                               .cast<std::int64_t>();
        const std::scoped_lock lock(mutex_);
        sums_[j][c] += terms;
      }
    }
  }

  /// Judges each event, and if `may_change`, drops, moves and adds them. Returns whether they
  /// stand. `bounds` are on the events' log likelihood ratios.
  bool revise(bool may_change, const std::vector<double>& bounds) {
    std::vector<SharedEvent> best_places;
    std::vector<SharedEvent> in_place;
    std::vector<double> counts(shares_.size(), 1 / double(shares_.size()));
    for (std::size_t e = 0; e < events_.size(); ++e) {
      const auto [first, end] = room_of(e);
      SharedEvent event = judged(first, log_odds(1 + e % 2, first, end), 1 + e % 2, &counts);
      const Index place = events_[e].place;
      event.log_odds =
          std::min(event.log_odds,
                   bounds[e] + std::log(rate() * waits_[place] / std::ranges::max(event.chances)));
      // An event does not vouch for itself through the rate.
      if (!known_rate_)
        event.log_odds += std::log1p(-weight_of(events_[e]) / (expected_ + unseen()));
      best_places.push_back(event);
      in_place.emplace_back(std::move(event)).place = place;
    }
    Revision revision(in_place);
    for (Index e = 0; e < std::ssize(in_place) && may_change; ++e) {
      constexpr double least_ratio = 1.2;  // of the chances at the best place and the present one
      const SharedEvent& best = best_places[e];
      // The earlier change comes first, and any before an addition.
      if (!(best.log_odds > least_log_odds())) {
        revision.drop(e, -double(e));
      } else if (least_ratio * best.chance_at(in_place[e].place) <= best.chance_at(best.place)) {
        revision.move(e, -double(e), best);
      }
    }
    for (std::size_t e = 0; e <= events_.size() && may_change; ++e) {
      if (std::vector<SharedEvent> added = new_before(e); !added.empty())
        revision.add(Index(e), -infinity, std::move(added));
    }
    const bool stands = revision.is_empty();
    events_ = std::move(revision).made(&SharedEvent::place);
    expected_ = 0;
    for (const SharedEvent& event : events_) expected_ += weight_of(event);
    const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
    for (std::size_t j = 0; j < counts.size(); ++j) weights_[j] = counts[j] / total;
    return stands;
  }

  void forget_sums() { sums_.clear(), highest_ = {}; }

 private:
  using Sums = Eigen::Array<std::int64_t, Eigen::Dynamic, 1>;
  static constexpr double per_nat = 65536;  // a thousand channels' rounding is then under 0.02 nats
  static constexpr float least_log = -60;   // keeps floats clear of subnormal numbers

  /// In the rate and the weights. Doubtful events must not breed more.
  static double weight_of(const SharedEvent& event) {
    return event.log_odds > 0 ? event.probability() : 0;
  }

  /// Added to the count of events. It is the prior odds of any part that the search adds.
  [[nodiscard]] double unseen() const { return is_hopeful ? 1 : std::exp(log_prior_of_addition); }

  /// Of an event that is kept. The hopeful figure was tuned on the scorecard's channels.
  [[nodiscard]] double least_log_odds() const { return is_hopeful ? -2.5 : 0; }

  /// Of an event at a place, with the j-th π.
  [[nodiscard]] double log_odds_at(std::size_t curve, Index place, std::size_t j) const {
    return double(sums_[j][curve][place]) / per_nat + std::log(weights_[j]);
  }

  /// It takes two to share. So each π's term is weighed by the chance that a channel moves beside
  /// the likeliest: 1 − 1/Π (1 + Lₖ π/(1 − π)), over those others.
  [[nodiscard]] Eigen::ArrayXd log_odds(std::size_t curve, Index first, Index end) const {
    constexpr double negligible = -30;     // nats, which need no such care
    constexpr double least_excess = 1e-3;  // above the sums' rounding
    Eigen::ArrayXd odds(end - first);
    for (Index t = first; t < end; ++t) {
      double total = -infinity;
      for (std::size_t j = 0; j < shares_.size(); ++j) {
        double term = double(sums_[j][curve][t]) / per_nat;
        if (term > negligible) {
          const double stays = std::log1p(-shares_[j]);
          const double others = term - double(count_) * stays -
                                log_add(0, std::log(shares_[j]) - stays + highest_[curve][t]);
          term += std::log(-std::expm1(-std::max(others, least_excess)));
        }
        total = log_add(total, term + std::log(weights_[j]));
      }
      odds[t - first] = total + std::log(rate() * waits_[t]);
    }
    return odds;
  }

  /// The event of these log odds, from the place `first` on. Its π is added to `counts`.
  SharedEvent judged(Index first, const Eigen::Ref<const Eigen::ArrayXd>& odds, std::size_t curve,
                     std::vector<double>* counts) const {
    constexpr double negligible = 12;  // nats below the peak
    const Index peak = std::max_element(odds.data(), odds.data() + odds.size()) - odds.data();
    Index from = 0;
    Index to = odds.size();
    while (odds[from] < odds[peak] - negligible) ++from;
    while (odds[to - 1] < odds[peak] - negligible) --to;
    SharedEvent event{first + peak, first + from, {}, 0, 0};
    double total = 0;
    for (Index i = from; i < to; ++i)
      total += event.chances.emplace_back(std::exp(odds[i] - odds[peak]));
    for (double& chance : event.chances) chance /= total;
    event.log_odds = odds[peak] + std::log(total);
    double all = -infinity;
    for (std::size_t j = 0; j < shares_.size(); ++j)
      all = log_add(all, log_odds_at(curve, event.place, j));
    for (std::size_t j = 0; j < shares_.size(); ++j) {
      const double weight = std::exp(log_odds_at(curve, event.place, j) - all);
      event.share += weight * shares_[j];
      if (counts != nullptr) (*counts)[j] += weight * weight_of(event);
    }
    return event;
  }

  /// Before event e: the best new one, and every other that is plain and apart from it.
  [[nodiscard]] std::vector<SharedEvent> new_before(std::size_t e) const {
    constexpr double plain = 10;  // nats, of its peak and of the dip on either side
    const Index first = e == 0 ? 1 : events_[e - 1].place + 1;
    const Index end = e == events_.size() ? places() : events_[e].place;
    if (first >= end) return {};
    const Eigen::ArrayXd odds = log_odds(0, first, end);
    const SharedEvent best = judged(first, odds, 0, nullptr);
    // Beside an event, the data hardly speak against another.
    constexpr Index near_by = 10;
    const bool is_apart = best.place - first >= near_by && end - best.place > near_by;
    if (!(best.log_odds > (is_apart ? least_log_odds() : 0) + margin_to_add)) return {};
    std::vector events{best};
    for (Index from = 0, to = 0; from < odds.size(); from = to + 1) {
      for (to = from; to < odds.size() && odds[to] > 0;) ++to;
      const bool holds_best = best.place >= first + from && best.place < first + to;
      if (to > from && !holds_best && odds.segment(from, to - from).maxCoeff() > plain)
        events.push_back(judged(first + from, odds.segment(from, to - from), 0, nullptr));
    }
    return events;
  }

  std::vector<double> waits_;
  std::optional<double> known_rate_;
  Index channels_;
  double span_ = 0, expected_ = 0;
  std::vector<double> shares_, weights_;
  std::vector<SharedEvent> events_;
  std::vector<Curves<Sums>> sums_;  // for each π
  Curves<Eigen::ArrayXf> highest_;  // of any one channel
  Index count_ = 0;
  std::mutex mutex_;
};

}  // namespace saltus::detail
