#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <saltus/automatic/answers/segments.hpp>
#include <saltus/automatic/channels/channel.hpp>
#include <saltus/automatic/channels/joint_events.hpp>
#include <saltus/automatic/detail/completion.hpp>
#include <saltus/automatic/events/outage_edges.hpp>
#include <saltus/automatic/read/regressors.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/detail/trace/common_noise.hpp>
#include <saltus/detail/trace/screening.hpp>

namespace saltus::detail {

/// The stages of `denoise` on channels: each one's own model, their common noise, the events that
/// they share, and each one's posterior given what the others say of those.
template <std::same_as<Model> M>
class Joining {
 public:
  /// The `columns` are as long as the `times`, unless those are empty. `names` are for messages.
  Joining(const Column& times, const std::vector<Column>& columns,
          const std::vector<std::string>& names, const DenoiseOptions& options,
          const JointModel& known)
      : times_(times),
        options_(options),
        known_(known),
        threads_(thread_count(options.posterior.threads)),
        members_(columns.size()) {
    if (columns.empty()) refuse("there are no channels");
    if (!known.channels.empty() && known.channels.size() != columns.size())
      refuse("the model has ", known.channels.size(), " channels, but the data have ",
             columns.size());
    if (known.loadings.size() > 0 &&
        (known.loadings.rows() != std::ssize(columns) ||
         known.loadings.cols() > CommonNoise::most_sources || !known.loadings.allFinite()))
      refuse("the loadings need a row for each channel, of up to ", CommonNoise::most_sources,
             " finite numbers");
    require_within("the share of the channels that move", known.share, 0, 1);
    if (known.rate) require_positive("the rate of shared events", *known.rate);
    const std::vector<Screening> verdicts = screened(columns);
    for (std::size_t k = 0; k < columns.size(); ++k) {
      Member& one = members_[k];
      one.name = names.empty() ? concatenate("channel ", k) : names[k];
      one.screening = verdicts[k], one.written = one.values = columns[k];
      one.given = known.channels.empty() ? options.model : known.channels[k];
    }
    require_all_finite("time", times);
    grid_ = times.empty() ? std::vector<double>(columns[0].size())
                          : std::vector<double>(times.begin(), times.end());
    if (times.empty()) std::iota(grid_.begin(), grid_.end(), 0.0);
    std::ranges::sort(grid_);
    grid_.erase(std::unique(grid_.begin(), grid_.end()), grid_.end());
  }

  JointDenoised run() && {
    if (options_.events) require_valid(*options_.events);
    note_screening();
    for_each_member("choosing", [&](Member& one) { choose(one); });
    std::vector<double> waits(grid_.size());
    for (std::size_t t = 1; t < grid_.size(); ++t) waits[t] = grid_[t] - grid_[t - 1];
    sharing_.emplace(std::move(waits), std::ranges::count_if(members_, counts), known_.rate);
    if (std::ranges::count_if(members_, counts) > 1) find_common_noise(), share();
    for_each_member("estimating", [&](Member& one) { conclude(one); });
    gather();
    return std::move(result_);
  }

 private:
  struct Member {
    std::string name;
    Screening screening;
    Model given;
    Column written, values;  // the latter as they were read, once it is chosen
    std::optional<Trace> trace{};
    std::vector<Event> edges{};  // of its outages
    Chosen chosen{};
    std::optional<Channel> channel{};
    std::vector<double> residuals{};
    Eigen::VectorXd loadings{};        // empty if it has no common noise
    std::vector<ChannelMove> moves{};  // at each shared event
    Uncalibrated result{};
    bool was_judged = false;
  };

  static bool counts(const Member& one) {
    return one.channel && one.screening.verdict == Screening::Verdict::counts;
  }

  [[nodiscard]] Observations<> data_of(const Column& values) const {
    return times_.empty() ? Observations<>(values) : Observations<>(times_, values);
  }
  [[nodiscard]] Index places() const { return std::ssize(grid_); }

  template <std::invocable<Member&> Work>
  void for_each_member(const char* stage, const Work& work) {
    parallel_for(std::ssize(members_), threads_, [&](Index k, int worker) {
      if (worker == 0 && options_.progress)
        options_.progress(stage, double(k) / double(members_.size()));
      try {
        work(members_[k]);
      } catch (const std::invalid_argument& error) {
        refuse(members_[k].name, ": ", error.what());
      }
    });
  }

  void note_screening() {
    using Verdict = Screening::Verdict;
    for (const Member& one : members_) {
      const auto [verdict, original] = one.screening;
      if (verdict == Verdict::empty)
        result_.notes.push_back(one.name + " has too few values, and is left out");
      if (verdict == Verdict::constant)
        result_.notes.push_back(one.name + " is constant, and tells nothing of the events");
      if (verdict == Verdict::copy)
        result_.notes.push_back(one.name + " copies " + members_[original].name +
                                ", and is not counted as more evidence");
    }
    if (std::ranges::all_of(
            members_, [](const Member& one) { return one.screening.verdict == Verdict::empty; }))
      refuse("no channel has three values");
  }

  void choose(Member& one) const {
    if (one.screening.verdict == Screening::Verdict::empty) return;
    Trace& trace = one.trace.emplace(one.given, data_of(one.values));
    require_regressors_at(trace, options_.posterior.at);
    // Many faint steps pass for a law that never rests, whose jumps could not be shared.
    one.chosen = chosen_for<M>(trace, one.values,
                               {.laws = {LawKind::gaussian, LawKind::poisson},
                                .thorough = options_.thorough,
                                .changes = options_.changes});
    one.given = trace.model, one.values = trace.data.values();
    const Model& model = one.chosen.fit.model;
    if (one.screening.verdict != Screening::Verdict::constant && can_share(model))
      one.channel.emplace(model, samples_for(model, trace.data).observed_only(), grid_);
  }

  // The common noise.

  /// It adds to values that are as they were measured.
  static bool may_have_common_noise(const Member& one) {
    const NoiseModel& noise = one.chosen.fit.model.noise;
    return one.channel && !are_counts(noise) && !multiplies(one.chosen.fit.model);
  }

  void find_common_noise() {
    if (known_.rate && known_.loadings.size() == 0) return;
    const Index length = std::min(places(), usual_budget.choosing_length);
    const Index first = (places() - length) / 2;
    if (known_.rate) take_known_common_noise();
    for_each_member("joining", [&](Member& one) {
      if (one.channel) one.channel->settle(*sharing_);
      one.residuals = counts(one) && may_have_common_noise(one) && !known_.rate
                          ? one.channel->residuals(first, first + length)
                          : std::vector(length, not_a_number);
    });
    std::vector<std::vector<double>> residuals;
    residuals.reserve(members_.size());
    for (Member& one : members_) residuals.push_back(std::move(one.residuals));
    if (!known_.rate) common_ = CommonNoise::of(std::move(residuals));
    if (common_.loadings.cols() == 0) return;
    double share = 0;
    for (Index k = 0; Member & one : members_) {
      // A copy's loadings are its original's, in its own units.
      if (const Index original = one.screening.original;
          original >= 0 && !known_.rate && may_have_common_noise(one))
        common_.loadings.row(k) =
            common_.loadings.row(original) * slope_between(members_[original].values, one.values);
      if (may_have_common_noise(one) && common_.loadings.row(k).norm() > 0)
        one.loadings = common_.loadings.row(k);
      if (counts(one) && one.loadings.size() > 0)
        share += 1 / (1 + square(common_.own_sds[k] / one.loadings.norm()));
      ++k;
    }
    result_.notes.push_back(
        concatenate("noise from ", common_.loadings.cols(),
                    common_.loadings.cols() > 1 ? " sources" : " source",
                    " that the channels have in common was taken out: on average ",
                    rounded(100 * share / double(std::ranges::count_if(members_, counts)), 2),
                    " % of the variance of a channel's noise"));
    for (Member& one : members_) {
      if (one.loadings.size() > 0) one.channel->forget_faint_jumps();
    }
    take_out_common_noise();
    for_each_member("joining", [&](Member& one) { refit(one); });
  }

  /// Until it is taken out, the common noise is a part of each channel's own.
  void take_known_common_noise() {
    common_ = {known_.loadings, Eigen::VectorXd::Zero(std::ssize(members_))};
    for (Index k = 0; Member & one : members_) {
      if (may_have_common_noise(one)) {
        const double own = one.channel->noise_sd();
        one.channel->scale_noise(std::hypot(own, known_.loadings.row(k).norm()) / own);
        common_.own_sds[k] = counts(one) ? own : 0;
      }
      ++k;
    }
  }

  /// Each source is a channel too, whose steps are those of all the channels at once. They count
  /// once as evidence, and the channels get them back `at_last`.
  void take_out_common_noise(bool at_last = false) {
    for_each_member("joining", [&](Member& one) {
      if (counts(one) && one.loadings.size() > 0)
        one.residuals = one.channel->residuals(0, places());
    });
    noises_ =
        common_.sources(places(), [&](Index k) { return std::exchange(members_[k].residuals, {}); })
            .transpose();
    for (Index a = 0; a < noises_.cols(); ++a) {
      const Eigen::VectorXd estimate = noises_.col(a);
      if (a == std::ssize(sources_)) {
        const Observations<> data(grid_, estimate);
        const Model given{.law = {LawKind::poisson}, .noise = {.variation = Variation::none}};
        const Model model = Choice<M>::choose(given, data, {}, any_parts, usual_budget).fit.model;
        sources_.emplace_back(model, samples_for(model, data), grid_)
            .scale_noise(1 / std::sqrt(common_.certainty(a)));
      }
      sources_[a].has_own_jumps = false;
      sources_[a].replace_values(estimate);
      if (!at_last) continue;
      sources_[a].settle(*sharing_);
      noises_.col(a) -= sources_[a].steps(places());
    }
    for_each_member("joining", [&](Member& one) {
      if (one.loadings.size() > 0) one.channel->take_out(common_noise_of(one));
    });
  }

  [[nodiscard]] Eigen::VectorXd common_noise_of(const Member& one) const {
    Eigen::VectorXd sum = Eigen::VectorXd::Zero(places());
    for (Index a = 0; a < noises_.cols(); ++a) sum += one.loadings[a] * noises_.col(a);
    return sum;
  }

  /// The estimate of the common noise has taken up a share of the channel's own, which is given
  /// back.
  void refit(Member& one) const {
    if (!one.channel) return;
    const Index k = one.screening.original >= 0 ? one.screening.original : &one - members_.data();
    if (one.given.choose_parts || !absent_parameters(one.given).empty()) {
      one.channel->refit(bare(one.given), one.loadings.size() > 0);
      if (one.loadings.size() > 0 && !one.given.noise.sd)
        one.channel->scale_noise(1 / std::sqrt(1 - common_.taken_from(k)));
    } else if (one.loadings.size() > 0) {
      one.channel->scale_noise(*one.given.noise.sd / *one.channel->model().noise.sd);
    }
  }

  // The shared events.

  /// A background that was chosen alone has taken up some of the faint steps, and hides them. So at
  /// first doubtful events are kept too, and the backgrounds are fitted again beside them.
  void share() {
    for (int turn = 0; turn < usual_budget.sharing_turns; ++turn) {
      sharing_->is_hopeful = turn < usual_budget.hopeful_turns;
      const bool has_changed = revise_events();
      if (sharing_->is_hopeful && !has_changed) turn = usual_budget.hopeful_turns - 1;
      if (!has_changed && (!sharing_->is_hopeful || sharing_->events().empty())) break;
      if (has_changed && turn + 1 < usual_budget.sharing_turns)
        for_each_member("joining", [&](Member& one) { refit(one); });
    }
    if (!sources_.empty()) take_out_common_noise(true);
    sharing_->forget_sums();
  }

  /// The channels' posteriors are as if the common noise were known, though it could have made a
  /// part of their moves δ. With it summed out, χ² loses (Σ λ δ/v)² / Σ λ²/v, times the source's
  /// certainty.
  [[nodiscard]] std::vector<double> evidence_beside_common_noise() const {
    constexpr double cost = 1.5;  // nats, for the size of each move; less than any that shows
    const Index sources = common_.loadings.cols();
    std::vector<double> bounds(sharing_->events().size(), infinity);
    for (std::size_t e = 0; e < bounds.size() && sources > 0; ++e) {
      Eigen::ArrayXd pulls = Eigen::ArrayXd::Zero(sources);
      Eigen::ArrayXd precisions = pulls;
      double rise = 0;
      const auto hear = [&](const Channel& channel, const Eigen::VectorXd& loadings) {
        const auto [probability, size, sd] = channel.posteriors()[e];
        rise += probability * (square(size / sd) / 2 - cost);
        for (Index a = 0; a < loadings.size(); ++a)
          pulls[a] += probability * loadings[a] * size / square(sd),
              precisions[a] += square(loadings[a] / sd);
      };
      for (const Member& one : members_) {
        if (counts(one)) hear(*one.channel, one.loadings);
      }
      for (const Channel& source : sources_) hear(source, {});
      for (Index a = 0; a < sources; ++a)
        rise -= common_.certainty(a) * square(pulls[a]) / (2 * precisions[a]);
      bounds[e] = rise;
    }
    return bounds;
  }

  /// Until they stand. Returns whether they changed.
  bool revise_events() {
    for (int round = 1;; ++round) {
      sharing_->clear();
      for_each_member("joining", [&](Member& one) {
        if (counts(one)) sharing_->add(one.channel->evidence(*sharing_));
      });
      for (Channel& source : sources_) sharing_->add(source.evidence(*sharing_), true);
      const bool stands =
          sharing_->revise(round < usual_budget.sharing_sweeps, evidence_beside_common_noise());
      if (!sources_.empty()) take_out_common_noise();
      if (stands) return round > 1;
    }
  }

  // Each channel's posterior.

  void conclude(Member& one) const {
    DenoiseOptions options = options_;
    options.progress = {}, options.posterior.threads = 1;
    if (options.events) options.events = before_calibration(*options.events);
    if (one.screening.verdict == Screening::Verdict::empty) return leave_out(one);
    SharedJumps shared;
    if (one.channel && (!sharing_->events().empty() || one.loadings.size() > 0)) {
      one.channel->doubt_own_jumps(*sharing_);
      shared.chances = one.channel->chances(*sharing_, one.channel->evidence(*sharing_));
      one.chosen.fit = with_channel(std::move(one.chosen.fit), one), one.chosen.rivals.clear();
      for (const SharedEvent& event : sharing_->events())
        shared.events.push_back(timed(event, grid_));
    }
    one.was_judged = counts(one);
    one.channel.reset();
    std::vector<double> cleaned;
    const Eigen::VectorXd common =
        one.loadings.size() > 0 ? common_noise_of(one) : Eigen::VectorXd();
    for (Index i = 0; i < one.values.size() && common.size() > 0; ++i)
      cleaned.push_back(
          one.values[i] -
          common[times_.empty() ? i : std::ranges::lower_bound(grid_, times_[i]) - grid_.begin()]);
    if (!cleaned.empty()) one.trace->replace(std::move(cleaned));
    one.result = denoised<M>(*one.trace, one.chosen, shared, options);
    for (const Event& move : shared.events)
      one.moves.push_back({move, int(&one - members_.data())});
    if (options.events) {
      one.edges = outage_edges(*one.trace, one.result.model, options.events->least_probability);
      add_edges(*one.trace, one.edges, *options.events, one.result.events);
    }
    // No data tell the mean of the common noise from the channels' levels.
    if (one.loadings.size() > 0)
      widen(one.result, Eigen::ArrayXd::Constant(one.result.sd.size(),
                                                 one.loadings.squaredNorm() / double(places())));
  }

  void leave_out(Member& one) const {
    const Index rows =
        options_.posterior.at.empty() ? one.values.size() : options_.posterior.at.size();
    one.result.mean = one.result.sd = Eigen::VectorXd::Constant(rows, not_a_number);
    one.result.quantiles = one.result.mean.replicate(1, std::ssize(options_.posterior.quantiles));
    if (options_.posterior.parts) one.result.parts = one.result.part_sds = one.result.mean;
    one.result.model = one.result.fit.model = one.given;
  }

  /// The model that was chosen alone, with the channel's present values.
  static ModelFit with_channel(ModelFit fit, const Member& one) {
    const Model alone = std::exchange(fit.model, one.channel->model());
    Model& model = fit.model;
    if (!one.given.law.rate) model.law = one.channel->law();
    model.noise.errors = alone.noise.errors, model.noise.exposure = alone.noise.exposure;
    model.noise.multiplies = alone.noise.multiplies,
    model.noise.has_outages = alone.noise.has_outages;
    for (std::size_t k = 0; k < alone.parts.size(); ++k) {
      if (is_season(alone.parts[k]))
        model.parts.insert(model.parts.begin() + Index(std::min(k, model.parts.size())),
                           alone.parts[k]);
    }
    return fit;
  }

  // The list.

  void gather() {
    JointModel& model = result_.model = {
        .rate = sharing_->rate(), .share = known_.share, .loadings = common_.loadings};
    const auto& shared = sharing_->events();
    if (!known_.rate && !shared.empty()) model.share = 0;
    for (std::size_t e = 0; e < shared.size() && !known_.rate; ++e)
      model.share += shared[e].share / double(shared.size());
    if (options_.events) list_events(*options_.events);
    for_each_member("listing events", [&](Member& one) {
      if (options_.segments && one.trace)
        add_segments(*one.trace, one.written, options_, result_.events, one.result);
    });
    for (Member& one : members_) {
      model.channels.push_back(one.result.model);
      result_.channels.push_back(std::move(static_cast<Denoised&>(one.result)));
    }
  }

  /// Channels of one system go wrong alike, so where many fail their checks, none is trusted.
  [[nodiscard]] double common_misfit() const {
    constexpr double by_chance = 0.1;
    constexpr double many = 0.3;  // shares of the channels; choices
    double sum = 0;
    for (const Member& one : members_) sum += one.result.doubts.misfit;
    return ramp(sum / double(members_.size()), by_chance, many);
  }

  /// Its moves add up in squares, and the doubts are those of the surest.
  [[nodiscard]] Standing standing_of(const JointEvent& event, double misfit) const {
    Standing whole{0, {}, members_[surest_move(event).channel].result.doubts};
    for (const ChannelMove& move : event.moves) {
      const Standing own = members_[move.channel].result.standing_of(move);
      whole.score = std::hypot(whole.score, own.score), whole.salience.add(own.salience);
    }
    whole.doubts.misfit = std::max(whole.doubts.misfit, misfit);
    return whole;
  }

  void list_events(const EventOptions& options) {
    EventJoiner joiner(grid_, options.merge);
    for (std::size_t e = 0; e < sharing_->events().size(); ++e) {
      JointEvent event{timed(sharing_->events()[e], grid_)};
      for (const Member& one : members_) {
        if (!one.moves.empty() && one.moves[e].probability > 0 &&
            !is_told_by_edges(one.moves[e], *one.trace, one.edges))
          event.moves.push_back(one.moves[e]);
      }
      // An event is no likelier than that some channel moved at it. Among many channels, slight
      // chances would add up to that.
      constexpr double slight = 0.1;
      double stillness = 1;
      for (const ChannelMove& move : event.moves)
        stillness *= move.probability > slight ? 1 - move.probability : 1;
      event.probability = std::min(event.probability, 1 - stillness);
      if (event.probability >= before_calibration(options).least_probability &&
          !event.moves.empty())
        joiner.add_shared(std::move(event));
    }
    for (int k = 0; Member & one : members_) {
      for (const Event& event : std::exchange(one.result.events, {}))
        joiner.add_own(
            event, k,
            one.was_judged && !std::ranges::binary_search(one.edges, event.time, {}, &Event::time));
      ++k;
    }
    result_.events = std::move(joiner).joined();
    std::vector<Standing> standings;
    const double misfit = common_misfit();
    for (JointEvent& event : result_.events)
      settle_moves(event), standings.push_back(standing_of(event, misfit));
    calibrate(result_.events, standings, grid_, options, result_.notes);
    for (JointEvent& event : result_.events) keep_moves(event, options);
    std::erase_if(result_.events, [](const JointEvent& event) { return event.moves.empty(); });
    keep_wanted(result_.events, options, options_.changes);
    for (const JointEvent& event : result_.events) {
      for (const ChannelMove& move : event.moves)
        members_[move.channel].result.events.push_back(Event(move));
    }
  }

  const Column& times_;
  const DenoiseOptions& options_;
  const JointModel& known_;
  int threads_;
  std::vector<double> grid_;  // the distinct times
  std::vector<Member> members_;
  std::optional<Sharing> sharing_;
  CommonNoise common_;
  std::vector<Channel> sources_;
  Eigen::MatrixXd noises_;  // of each source at each place
  JointDenoised result_;
};

}  // namespace saltus::detail
