#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include <saltus/automatic/channels/sharing.hpp>
#include <saltus/automatic/events/decision.hpp>
#include <saltus/automatic/search/coordinate_ascent.hpp>

namespace saltus::detail {

/// Whether a model is Gaussian given its main part's jumps, or would be once it had some.
/// One that never rests has moves that stand out, which are joined by their times alone.
inline bool can_share(const Model& model) {
  return CoordinateAscent::suits(model) && std::ranges::none_of(model.parts, strikes_level) &&
         !model.law.has_diffusion && !has_rough_stretches(model);
}

/// The model with steps for its main part, if nothing in it jumps. What was the main part goes
/// first among the others.
inline Model with_steps(Model model, double rate, double size) {
  if (model.law.rate) return model;
  if (!is_constant(model.law)) {
    PartModel part = main_as_part(model);
    part.sigma = *model.law.sigma * (model.has_level() ? stationary_gain(model.poles) : 1);
    if (!model.has_level() && model.poles.size() < 3) part.poles.clear();
    model.parts.insert(model.parts.begin(), part);
  }
  model.law = {.kind = LawKind::poisson, .sigma = size, .rate = rate};
  model.poles = {0.0}, model.level = 0, model.start = Start::free;
  return model;
}

/// What one channel says of a shared event.
struct ChannelPosterior {
  double probability = 0;  ///< That it moved, given the event.
  double size = 0, size_sd = 0;
};

/// One channel among those that share events: its jumps, and its evidence for a jump at any time.
class Channel {
 public:
  /// `times` are the distinct ones of all channels. `samples` are all observed, as `model` reads
  /// them.
  Channel(const Model& model, Samples samples, const std::vector<double>& times)
      : model_(bare(model)),
        samples_(std::make_unique<Samples>(std::move(samples))),
        times_(times) {
    model_.noise.errors = model_.noise.exposure = {};
    const Samples stretch = samples_->observed_only(usual_budget.choosing_length);
    const TraceScales scales(stretch);
    noise_ = scales.roughness_over(TraceScales::filter_memory / 4);
    model_ = with_steps(model_, 1 / samples_->span(), noise_);
    if (model_.poles.size() > 1)
      noise_ *= std::pow(usual_wait * scales.step, 1 - double(model_.poles.size()));
    for (Index i = 0, place = 0; i < samples_->size(); ++i) {
      while (times[place] < (*samples_)[i].time) ++place;
      places_.push_back(std::int32_t(place));
    }
    read();
    values_ = samples_->column(&Sample::value);
    given_ = CoordinateAscent::first_indicators(
        model_, *kalman_, scales, model_.parts.empty() && model_.is_first_derivative());
    if (!model.law.rate) given_.main_part().jumps.clear();
    given_.main_part().variance =
        square(model_.law.sigma.value_or(0)) + square(model_.law.scale.value_or(0));
    if (!has_outliers(model_.noise)) given_.inflations.clear();
    if (!has_jumping_part(model_)) return;
    // The other parts' jumps are its own, and stay where they are.
    const auto own = with_ascent(model_, *samples_, std::mem_fn(&CoordinateAscent::placed))
                         .indicators.directions;
    given_.directions.insert(given_.directions.end(), own.begin() + 1, own.end());
  }

  bool has_own_jumps = true;  ///< A source of common noise has none.

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const Samples& samples() const { return *samples_; }
  [[nodiscard]] Index place(Index i) const { return places_[i]; }

  /// Revises the jumps and the outliers until they stand.
  Interventions settle(const Sharing& sharing) {
    constexpr double never = 1e-200;
    if (own_rate_ == 0)
      own_rate_ = given_.main_part().jumps.empty() ? sharing.prior_count() / samples_->span()
                                                   : *model_.law.rate;
    std::vector<double> odds(samples_->size());
    for (Index i = 0; i < samples_->size(); ++i)
      odds[i] = has_own_jumps ? std::min(own_odds(i), 1.0) : never;
    for (const SharedEvent& event : sharing.events()) {
      // Whether the event is there at all is judged with its jumps in place.
      if (const Index row = row_at(event.place); row > 0)
        odds[row] += std::min(event.share / (1 - event.share), most_odds);
    }
    const JumpPrior prior{.waits = odds,
                          .rate = 1,
                          .sign = direction_of(model_.law),
                          .are_odds = true,
                          .least_variance = square(least_size * noise_)};
    const auto reweigh = [&](const Interventions& seen, Indicators& next) {
      if (has_modes(model_.noise)) {
        fit_modes(seen, *samples_, model_.noise, model_.noise, next);
      } else if (has_outliers(model_.noise)) {
        next.inflations = OutlierWeights(seen, seen.noise_law).inflations;
      }
    };
    return detail::settle(
               *kalman_, [&] { return sum_model(model_, false); }, given_,
               [&](std::size_t direction) {
                 return direction == 0 ? std::optional(prior) : std::nullopt;
               },
               reweigh)
        .first;
  }

  /// A jump that is misdated, or false, has raised the rate of its own, which then keeps it there.
  /// So that rate starts again from none.
  void doubt_own_jumps(const Sharing& sharing) {
    if (own_count_ == 0) return;
    own_rate_ = sharing.prior_count() / samples_->span();
    evidence(sharing);
  }

  /// Places its jumps beside the shared events, and gives its evidence.
  Curves<Eigen::ArrayXf> evidence(const Sharing& sharing) {
    const Interventions seen = settle(sharing);
    const Index count = samples_->size();
    Eigen::ArrayXf further = log_ratios(seen.score, seen.information);
    const std::vector<Index> events = events_of_jumps(sharing);
    // A jump of its own may instead be the shared one: L = (L without it + odds · L beside it) / (1
    // + odds).
    std::vector<Eigen::ArrayXf> left_out(events.size());
    Eigen::ArrayXf any = further;
    for (std::size_t j = 0; j < events.size(); ++j) {
      const auto& [first, score, information] = seen.left_out[j];
      left_out[j] = log_ratios(score, information);
      const double others = sharing.is_hopeful ? 0 : own_count_ - double(events[j] < 0);
      const double rate = has_own_jumps ? (others + sharing.prior_count()) / samples_->span() : 0;
      const auto log_total =
          float(log_add(0, std::log(rate / own_rate_) + log_own_odds(first, left_out[j])));
      left_out[j] -= log_total;
      if (events[j] < 0)
        any.segment(first, left_out[j].size()) =
            any.segment(first, left_out[j].size()).max(left_out[j]);
    }
    Curves<Eigen::ArrayXf> curves;
    curves.fill(Eigen::ArrayXf::Zero(sharing.places()));
    spread(any.tail(count - 1), 1, {1, sharing.places()}, curves[0]);
    curves[1] = curves[2] = curves[0];
    for (std::size_t j = 0; j < events.size(); ++j) {
      if (events[j] >= 0)
        spread(left_out[j], seen.left_out[j].first, sharing.room_of(events[j]),
               curves[1 + events[j] % 2]);
    }
    find_posteriors(sharing, seen, events, curves);
    return curves;
  }

  /// Of each event, as the latest `evidence` found.
  [[nodiscard]] const std::vector<ChannelPosterior>& posteriors() const { return posteriors_; }

  /// The chance of a shared jump into each time, by the other channels alone.
  [[nodiscard]] std::vector<JumpChance> chances(const Sharing& sharing,
                                                const Curves<Eigen::ArrayXf>& own) const {
    constexpr double least = 1e-5;  // far below any channel's own chance of a jump
    std::vector<JumpChance> all;
    for (std::size_t e = 0; const SharedEvent& event : sharing.events()) {
      const Eigen::ArrayXf& curve = own[1 + e++ % 2];
      std::vector<double> odds;
      double total = 0;
      for (Index t = event.first; t < event.end(); ++t)
        total = log_add(
            total,
            odds.emplace_back(event.log_odds + std::log(event.chances[t - event.first]) -
                              log_add(std::log1p(-event.share), std::log(event.share) + curve[t])));
      for (Index t = event.first; t < event.end(); ++t) {
        if (const double chance = event.share * std::exp(odds[t - event.first] - total);
            chance > least)
          all.push_back({times_[t], chance});
      }
    }
    sort_stably(all, [](const JumpChance& one) { return one.time; });
    return all;
  }

  /// The values less the signal, at each place; NaN where there are none.
  [[nodiscard]] std::vector<double> residuals(Index first, Index end) const {
    const Interventions seen = kalman_->interventions(sum_model(with_white_noise(), false), given_);
    std::vector<double> all(end - first, not_a_number);
    for (Index i = 0; i < samples_->size(); ++i) {
      const double own = seen.noise_variance[i] * given_.inflation(i);
      if (places_[i] >= first && places_[i] < end)
        all[places_[i] - first] =
            (seen.error[i] - given_.shift(i)) * own / (own + seen.prediction_variance[i]) +
            values_[i] - (*samples_)[i].value;
    }
    return all;
  }

  /// Reads the values less so much at each place.
  void take_out(const Eigen::VectorXd& common) {
    for (Index i = 0; i < samples_->size(); ++i)
      samples_->set_value(i, values_[i] - common[places_[i]]);
    read();
  }

  /// A false jump in the common noise would be in every channel, and then seem to be shared.
  void forget_faint_jumps() {
    constexpr double plain_sds = 6;
    std::erase_if(given_.main_part().jumps, [](const Jump& jump) {
      return square(jump.size / plain_sds) < jump.size_variance;
    });
  }

  /// For a channel that has a value at every place.
  void replace_values(const Eigen::VectorXd& values) {
    values_.assign(values.data(), values.data() + values.size());
    take_out(Eigen::VectorXd::Zero(values.size()));
  }

  /// The sum of its jumps so far at each place, about its mean.
  [[nodiscard]] Eigen::VectorXd steps(Index places) const {
    Eigen::VectorXd level = Eigen::VectorXd::Zero(places);
    for (const Jump& jump : given_.main_part().jumps) level[places_[jump.row]] += jump.size;
    std::partial_sum(level.begin(), level.end(), level.begin());
    return level.array() - level.mean();
  }

  /// Fits the background again, on the first stretch, as far as the user left it open. A background
  /// that was chosen alone has taken up some of the steps that did not show.
  void refit(const Model& known, bool had_common_noise) {
    std::vector<Index> rows(std::min(samples_->size(), usual_budget.choosing_length));
    std::iota(rows.begin(), rows.end(), 0);
    const Samples stretch = samples_->subset(rows);
    const ChoiceOptions options;
    const ChoiceContext context(known, stretch, options);
    const ModelFitter fitter(context, stretch);
    // Spikes may show only now, and so may the shares of other channels' that were taken out.
    if (const Guesser guesser(known, context.scales);
        had_common_noise && !has_outliers(model_.noise) && guesser.has_spikes())
      model_ = guesser.with_noise_law(model_, NoiseKind::contaminated);
    FittedCandidate fitted{.model = model_, .indicators = given_};
    Indicators& within = fitted.indicators;
    for (JumpSet& set : within.directions)
      std::erase_if(set.jumps, [&](const Jump& jump) { return jump.row >= stretch.size(); });
    for (std::vector<double>* each : {&within.inflations, &within.shifts})
      each->resize(std::min(each->size(), rows.size()));
    CoordinateAscent(context, fitter, false).fit_background(fitted, -infinity);
    if (!fitted.failure.empty()) return;
    model_ = std::move(fitted.model);
    // A part that the search added must still earn its prior.
    const GivenJumps kalman(stretch, are_counts(model_.noise));
    for (std::size_t k = model_.parts.size();
         known.choose_parts && known.parts.empty() && k-- > 0;) {
      Model without = model_;
      without.parts.erase(without.parts.begin() + Index(k));
      if (descriptor_of(model_.parts[k]).drive != Drive::diffusion ||
          shapes_main(model_.parts[k]) || has_slope(without) != has_slope(model_))
        continue;
      const double rise = kalman.log_likelihoods({sum_model(model_, false)}, within)[0] -
                          kalman.log_likelihoods({sum_model(without, false)}, within)[0];
      if (rise < -log_prior_of_addition) model_ = std::move(without);
    }
  }

  [[nodiscard]] double noise_sd() const { return with_white_noise().noise.sd.value(); }

  void scale_noise(double factor) {
    *model_.noise.sd *= factor;
    for (PartModel& part : model_.parts) {
      if (is_noise(part)) *part.sigma *= factor;
    }
  }

  /// That of its jumps: the rate of those that it does not share, and the sizes of all.
  [[nodiscard]] LawModel law() const {
    LawModel law = model_.law;
    // A jump does not vouch for itself through the rate.
    law.rate = own_rate_ - std::min(own_count_, 1.0) / samples_->span();
    // Sizes of one kind were chosen on the jumps that showed alone.
    if (law.jumps == JumpKind::sized || law.jumps == JumpKind::gaussian)
      law = {.kind = law.kind, .sigma = std::sqrt(given_.main_part().variance), .rate = law.rate};
    return law;
  }

 private:
  static constexpr double usual_wait =
      30;  // steps, over which a slight kink builds up to the noise
  static constexpr double least_size =
      0.5;  // noise sds; with less, a channel at rest would seem to move
  static constexpr double most_odds = 20;  // beforehand, of a jump at an event

  [[nodiscard]] Model with_white_noise() const {
    Model white = model_;
    for (const PartModel& part : model_.parts)
      white.noise.sd = std::hypot(*white.noise.sd, is_noise(part) ? *part.sigma : 0);
    std::erase_if(white.parts,
                  [](const PartModel& part) { return is_noise(part) && !shapes_main(part); });
    return white;
  }

  void read() { kalman_ = std::make_unique<GivenJumps>(*samples_, are_counts(model_.noise)); }

  /// The sample into which a jump at a place leads; 0 if none does.
  [[nodiscard]] Index row_at(Index place) const {
    const Index row = std::ranges::lower_bound(places_, place) - places_.begin();
    return row < std::ssize(places_) ? row : 0;
  }

  [[nodiscard]] double own_odds(Index i) const {
    return i == 0 ? 0 : own_rate_ * (times_[places_[i]] - times_[places_[i - 1]]);
  }

  [[nodiscard]] double log_own_odds(Index first, const Eigen::ArrayXf& log_ratios) const {
    constexpr float negligible = 20;  // nats
    const float highest = log_ratios.maxCoeff();
    double sum = 0;
    for (Index i = 0; i < log_ratios.size(); ++i) {
      if (log_ratios[i] > highest - negligible)
        sum += own_odds(first + i) * std::exp(log_ratios[i] - highest);
    }
    return highest + std::log(sum);
  }

  /// For each jump, the event that it belongs to, or −1. Those of the second kind set its own rate.
  std::vector<Index> events_of_jumps(const Sharing& sharing) {
    std::vector<Index> events(given_.main_part().jumps.size(), -1);
    for (Index e = 0; const SharedEvent& event : sharing.events()) {
      const Index row = row_at(event.place);
      const auto jump = std::ranges::lower_bound(given_.main_part().jumps, row, {}, &Jump::row);
      if (jump != given_.main_part().jumps.end() && jump->row == row)
        events[jump - given_.main_part().jumps.begin()] = e;
      ++e;
    }
    own_count_ = double(std::ranges::count(events, -1));
    own_rate_ = (own_count_ + sharing.prior_count()) / samples_->span();
    return events;
  }

  /// Its own sizes may be large, but one that shows only beside others is like the noise.
  [[nodiscard]] Eigen::ArrayXf log_ratios(const std::vector<double>& score,
                                          const std::vector<double>& information) const {
    constexpr double most = 1e6;  // nats, which a float still holds to a tenth
    const auto under = [&](double variance) {
      const Eigen::ArrayXd widening =
          1 + variance * Eigen::Map<const Eigen::ArrayXd>(information.data(), std::ssize(score));
      const Eigen::ArrayXd rise =
          variance * Eigen::Map<const Eigen::ArrayXd>(score.data(), std::ssize(score)).square() /
          widening;
      return (0.5F * (rise.min(most).cast<float>() - widening.min(1e30).cast<float>().log()))
          .eval();
    };
    const Eigen::ArrayXf large = under(given_.main_part().variance);
    const Eigen::ArrayXf slight = under(square(noise_));
    return large.max(slight) + (0.5F + 0.5F * (-(large - slight).abs()).max(-30.0F).exp()).log();
  }

  /// Gives each sample's number, from the sample `first` on, to the places since the sample before,
  /// within a `room`.
  void spread(const Eigen::Ref<const Eigen::ArrayXf>& numbers, Index first,
              std::pair<Index, Index> room, Eigen::ArrayXf& curve) const {
    for (Index i = 0; i < numbers.size(); ++i) {
      const Index end = std::min<Index>(places_[first + i] + 1, room.second);
      for (Index t = std::max<Index>(places_[first + i - 1] + 1, room.first); t < end; ++t)
        curve[t] = numbers[i];
    }
  }

  void find_posteriors(const Sharing& sharing, const Interventions& seen,
                       const std::vector<Index>& events, const Curves<Eigen::ArrayXf>& curves) {
    posteriors_.clear();
    for (std::size_t e = 0; const SharedEvent& event : sharing.events()) {
      const double log_odds =
          std::log(event.share / (1 - event.share)) + curves[1 + e++ % 2][event.place];
      const Index row = row_at(event.place);
      const double variance = 1 / (seen.information[row] + 1 / given_.main_part().variance);
      posteriors_.push_back({row == 0 ? 0 : 1 / (1 + std::exp(-log_odds)),
                             variance * seen.score[row], std::sqrt(variance)});
    }
    for (std::size_t j = 0; j < events.size(); ++j) {
      if (events[j] < 0) continue;
      const Jump& jump = given_.main_part().jumps[j];
      const double trust =
          given_.main_part().variance / (given_.main_part().variance + jump.size_variance);
      posteriors_[events[j]].size = trust * jump.size,
      posteriors_[events[j]].size_sd = std::sqrt(trust * jump.size_variance);
    }
  }

  Model model_;
  std::unique_ptr<Samples> samples_;  // where `kalman_` can keep a reference to them
  const std::vector<double>& times_;
  std::vector<std::int32_t> places_;
  std::vector<double> values_;  // with any common noise
  std::unique_ptr<GivenJumps> kalman_;
  Indicators given_;
  double noise_ = 0, own_count_ = 0, own_rate_ = 0;
  std::vector<ChannelPosterior> posteriors_;
};

}  // namespace saltus::detail
