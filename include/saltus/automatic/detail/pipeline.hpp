#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/detail/policies.hpp>
#include <saltus/automatic/estimate/averaging.hpp>
#include <saltus/automatic/estimate/outage_estimates.hpp>
#include <saltus/automatic/estimate/zero_counts.hpp>
#include <saltus/automatic/events/decision.hpp>
#include <saltus/automatic/events/gradual.hpp>
#include <saltus/automatic/search/budget.hpp>
#include <saltus/automatic/search/choice.hpp>
#include <saltus/estimators/check.hpp>
#include <saltus/estimators/events.hpp>

namespace saltus::detail {

/// What other channels say of a trace's jumps.
struct SharedJumps {
  std::vector<JumpChance> chances{};
  std::vector<Event> events{};  ///< Each becomes the trace's own move at it.
};

/// The stages of `denoise` after the choice: the posterior, the events and the check.
template <std::same_as<Model> M>
class Pipeline {
 public:
  Pipeline(const Trace& trace, const DenoiseOptions& options, SharedJumps& shared)
      : trace_(trace),
        options_(options),
        wanted_(options.posterior),
        chances_(shared.chances),
        shared_(shared.events) {
    wanted_.progress = [this](double done) { report("estimating", done); };
    // A user who names the law, or asks for more digits, has asked for the exact engine.
    wants_exact_ =
        !given_.choose_parts || options.thorough || wanted_.tolerance < MmseOptions{}.tolerance;
    wanted_.work_limit =
        std::min(wanted_.work_limit, wants_exact_ ? usual_budget.asked_posterior : 1.0);
  }

  Denoised run(Chosen chosen) && {
    const bool has_added_parts = chosen.added_parts > 0;
    adopt(std::move(chosen));
    estimate();
    if (are_counts(model_.noise))
      bound_rates_among_zeros(
          {data_.times(), data_.values(), model_.noise.exposure, {}, wanted_.at}, *model_.noise.sd,
          result_);
    describe_noise();
    if (options_.events) list_events(*options_.events);
    if (has_added_parts) require_result_with_data();
    report("checking", 0);
    if (options_.check && !is_noiseless_) check();
    fill_outages(trace_, model_, options_.posterior, result_);
    note_outages(trace_, result_.notes);
    note_medians(result_, result_.notes);
    return std::move(result_);
  }

 private:
  void report(const char* stage, double done) const {
    if (options_.progress) options_.progress(stage, done);
  }

  void adopt(Chosen chosen) {
    result_.fit = std::move(chosen.fit);
    result_.model = result_.fit.model;
    result_.warnings = result_.fit.warnings;
    require_complete(model_);
    close_ = std::move(chosen.rivals);
    double weight = 1;
    for (const WeightedModel& rival : close_) weight -= rival.weight;
    close_.insert(close_.begin(), {model_, weight});
    name_rival();
    is_noiseless_ = chosen.is_noiseless;
    if (is_noiseless_)
      result_.notes.push_back(concatenate("the values have next to no noise, so its sd is held at ",
                                          rounded(*model_.noise.sd, 2),
                                          "; smaller changes are not resolved"));
  }

  void name_rival() {
    constexpr double notable_odds = 1.0 / 3;
    for (const auto& [rival, weight] : std::span(close_).subspan(1)) {
      if (weight < notable_odds * close_[0].weight ||
          describe_parts(rival) == describe_parts(model_))
        continue;
      result_.notes.push_back(concatenate("another explanation is nearly as good, at odds of ",
                                          rounded(close_[0].weight / weight, 2),
                                          " to 1 against: ", describe_parts(rival)));
      return;
    }
  }

  [[nodiscard]] Index value_count() const {
    return std::ranges::count_if(data_.values(), [](double value) { return !std::isnan(value); });
  }

  /// The lattice must resolve the posterior of the longest rest, so its time and memory grow as
  /// jumps get rarer: at a chance of 0.02 a step, it takes four times those of the mixture engine.
  [[nodiscard]] bool is_too_long_for_lattice() const {
    constexpr double rare = 0.03;  // a margin above that chance
    if (wants_exact_ || data_.values().size() <= usual_budget.longest_on_lattice ||
        model_.law.kind != LawKind::poisson || !model_.is_first_derivative())
      return false;
    return *model_.law.rate * Timeline(data_.times(), data_.values(), {}).typical_step() < rare;
  }

  /// A short trace seldom settles its model, so it is averaged over the close ones. A very short
  /// one settles no parameter either, and a fit that ran to no noise would have no band. Those are
  /// averaged over plausible values. Both fade with the length, so that no sample makes a band
  /// leap.
  void estimate() {
    constexpr Index least_values = 3;  // two differences, to tell noise from signal
    report("estimating", 0);
    const Index count = value_count();
    const Index rows = std::max(data_.values().size(), wanted_.at.size());
    const bool has_no_noise = !given_.noise.sd && !model_.noise.has_instrument() &&
                              !has_noise_part(model_) &&
                              contains(result_.fit.at_boundary, reported_name(&NoiseModel::sd));
    const double drawn = count < least_values || is_noiseless_ ? 0
                         : has_no_noise        ? fading(count, usual_budget.longest_without_noise)
                         : given_.choose_parts ? fading(count, usual_budget.longest_drawn)
                                               : 0;
    // The engine gives a short trace far more hypotheses than a model that was chosen on it merits.
    if ((count <= usual_budget.short_trace && !wants_exact_) || drawn > 0)
      wanted_.tolerance = coarse_tolerance;
    const Index rivals = std::ssize(close_) - 1;
    const double rivalry = drawn > 0 || (given_.choose_parts &&
                                         rows * std::ssize(close_) <= usual_budget.most_marginals)
                               ? fading(count, usual_budget.longest_averaged)
                               : 0;
    if (drawn > 0) {
      const double weight = drawn * close_[0].weight;
      close_[0].weight -= weight;
      for (const WeightedModel& draw : Choice<M>::plausible(
               given_, model_, data_,
               std::clamp<Index>(usual_budget.most_marginals / rows, 4, usual_budget.draws)))
        close_.push_back({draw.model, weight * draw.weight});
    }
    std::vector<WeightedModel> models = close_;
    for (WeightedModel& rival : std::span(models).subspan(1, rivals))
      models[0].weight += (1 - rivalry) * rival.weight, rival.weight *= rivalry;
    if (drawn > 0) {
      average(models, concatenate(std::ssize(models) - rivals - 1, " draws of the fitted values",
                                  rivals > 0 ? ", and the close models" : ""));
    } else if (rivals > 0 && rivalry > 0) {
      average(models, concatenate(close_.size(), " close models"));
    } else {
      estimate_by_best_engine(count);
    }
    // The Gaussians that stand for a one-way jump leave a trace of the other sign.
    if (const double sign = direction_of(model_.law); sign != 0)
      result_.activity = sign * (sign * known_[0].steps.total).cwiseMax(0);
  }

  void average(const std::vector<WeightedModel>& models, const std::string& what) {
    AveragedPosterior averaged(models, samples(), wanted_);
    static_cast<Posterior<>&>(result_) = std::move(averaged.posterior);
    known_ = std::move(averaged.jumps), by_sums_ = true;
    result_.notes.push_back("the estimate, its sd and its band are approximate averages over " +
                            what);
  }

  void estimate_by_best_engine(Index count) {
    Posterior<>& posterior = result_;
    Eigen::VectorXd mean_jumps;
    // Steps of one size need a far finer lattice than others, and on a short trace any lattice
    // costs more to set up than all the rest.
    const bool spares_lattice =
        !chances_.empty() || (!wants_exact_ && model_.law.rate &&
                              (is_asymmetric(model_.law) || count <= usual_budget.short_trace));
    by_sums_ = is_sum(model_) || spares_lattice || is_too_long_for_lattice();
    try {
      if (!by_sums_) posterior = SingleProcess<M>::mmse(model_, data_, wanted_);
    } catch (const WorkLimitExceeded&) {
      by_sums_ = true;
    }
    if (by_sums_)
      posterior = sum_posterior<double>(sum_model(model_), samples(), wanted_, &mean_jumps);
    if (by_sums_ && !is_sum(model_) && !spares_lattice)
      result_.notes.emplace_back(WorkLimitExceeded().what());
    known_.push_back({{{}, std::move(mean_jumps), {}}, {}, {}});
    remark_on(result_.accuracy, result_.notes, result_.warnings);
  }

  /// Where many parts share little noise, a smoother's rounding can swamp its result.
  void require_result_with_data() const {
    constexpr double most_ranges = 10;  // a margin
    if (!wanted_.at.empty() || !model_.noise.exposure.empty()) return;
    double low = infinity;
    double high = -infinity;
    double miss = 0;
    for (Index row = 0; const double value : data_.values()) {
      if (!std::isnan(value))
        low = std::min(low, value), high = std::max(high, value),
        miss = std::max({miss, std::abs(result_.mean[row] - value), result_.sd[row]});
      ++row;
    }
    constexpr double largest_step = 3;  // ranges, with the background going the other way
    const auto is_too_large = [&](const Event& event) {
      return is_step(event) && std::abs(event.size) > largest_step * (high - low);
    };
    if (high > low &&
        (miss > most_ranges * (high - low) || std::ranges::any_of(result_.events, is_too_large)))
      refuse_range();
  }

  void describe_noise() {
    const NoiseModel& noise = model_.noise;
    if (const auto note = values_of(noise).note) result_.notes.push_back(note(noise));
    if (has_modes(noise))
      result_.notes.emplace_back(
          "the noise has a skew or several modes: the estimate is the level of the main mode, and "
          "not the mean of the values");
    if (multiplies(model_))
      result_.notes.emplace_back(
          "the parts and the noise multiply: the parts add up to the logarithm of the estimate, "
          "and events are also told in per cent");
    if (noise.transcription().is_held)
      result_.notes.push_back(
          concatenate("a value that repeats the one before is taken for a held reading, and counts "
                      "once; that leaves ",
                      value_count(), " readings"));
    if (noise.modulus > 0)
      result_.notes.push_back(
          concatenate("the values wrap at ", rounded(noise.modulus),
                      "; the estimate continues from the first, and does not wrap"));
    if (!varies(noise)) return;
    double correlated = 0;
    for (const PartModel& part : model_.parts)
      correlated += is_noise(part) ? square(*part.sigma) : 0;
    const Samples& samples = this->samples();
    result_.noise.resize(samples.rows());
    for (Index i = 0; i < samples.size(); ++i) {
      if (samples.row(i) >= 0)
        result_.noise[samples.row(i)] =
            samples[i].profile * std::sqrt(square(*noise.sd * samples[i].level) + correlated) *
            (multiplies(model_) ? result_.mean[samples.row(i)] : 1);
    }
    result_.notes.push_back(concatenate(
        "the noise sd is taken to change in time, between ", rounded(result_.noise.minCoeff(), 2),
        " and ", rounded(result_.noise.maxCoeff(), 2),
        noise.variation == Variation::all ? ", and the signal's moves with it" : ""));
  }

  /// The data as any of the close models reads them.
  [[nodiscard]] Samples read(const Column& at) const {
    const auto varying = std::ranges::find_if(
        close_, [](const WeightedModel& one) { return varies(one.model.noise); });
    Samples samples = samples_for(sum_model(varying == close_.end() ? model_ : varying->model),
                                  data_.times(), data_.values(), at);
    samples.set_chances(chances_);
    return samples;
  }

  /// With the times asked for. A noise's profile costs more than a posterior, so they are kept.
  const Samples& samples() { return samples_ ? *samples_ : samples_.emplace(read(wanted_.at)); }

  /// The observations alone, which take their place once the estimate is made.
  const Samples& observed() {
    if (samples_ && samples_->is_all_observed()) return *samples_;
    return samples_.emplace(
        (samples_ && wanted_.at.empty() ? *samples_ : read({})).observed_only());
  }

  /// Of close model k. The estimate has found it already, if its rows are the observations in
  /// order.
  JumpPosterior jumps_under(std::size_t k, const Samples& observed) {
    const Model& model = close_[k].model;
    const Index rows = result_.mean.size();
    const bool is_in_order =
        std::ranges::adjacent_find(data_.times(), std::greater_equal{}) == data_.times().end();
    if (k < known_.size() && wanted_.at.empty() && wanted_.jumps && observed.size() == rows &&
        is_in_order && model.poles.size() == 1 && std::ranges::none_of(model.parts, shapes_main)) {
      JumpPosterior known = std::move(known_[k]);
      WindowPosterior& steps = known.steps;
      if (steps.jump.size() == 0)
        steps.jump = result_.jump, known.mean = result_.mean, known.sd = result_.sd;
      if (steps.total.size() == 0 && model.is_first_derivative() && !model.law.has_diffusion) {
        steps.total = Eigen::VectorXd::Zero(rows);
        for (Index i = 1; i < rows; ++i) steps.total[i] = known.mean[i] - known.mean[i - 1];
      }
      if (steps.total.size() == rows) return known;
    }
    return jump_posterior(model, observed,
                          {.tolerance = k == 0 ? wanted_.tolerance : coarse_tolerance,
                           .progress = [this](double done) { report("listing events", done); }});
  }

  /// Events are found in what the seasons leave, and on the model's own scale.
  void list_events(EventOptions options) {
    report("listing events", 0);
    const Samples& samples = observed();
    if (multiplies(model_) || std::ranges::any_of(model_.parts, is_season)) known_.clear();
    for (WeightedModel& one : close_) one.model = bare(std::move(one.model));
    const SumModel sum = sum_model(close_[0].model, false);
    const std::optional<double> least_size = std::exchange(options.least_size, {});
    std::vector<Event>& events = result_.events;
    find_moves(samples, options);
    for (Event& move : shared_) {
      move.kind = kind_of(model_.poles);
      if (move.size == 0) move.probability = 0;
    }
    if (!model_.has_level() && !has_jumping_part(model_) &&
        (!is_noiseless_ || rise_of(model_) > 0)) {
      const Column times = samples.times();
      events = as_transitions(events, times, rise_of(model_), !has_unknown_delay());
      let_steps_settle(sum.terms[0], times, events, has_unknown_delay());
    }
    if (multiplies(model_))
      tell_in_per_cent(sum, samples, least_size, events),
          tell_in_per_cent(sum, samples, {}, shared_);
    std::erase_if(events, [&](const Event& event) { return std::abs(event.size) < least_size; });
  }

  /// A filter's poles show in the noise, but its delay does not.
  [[nodiscard]] bool has_unknown_delay() const {
    const auto is_filter = [](const PartModel& part) {
      return shapes_main(part) && is_noise(part);
    };
    return std::ranges::any_of(model_.parts, is_filter) &&
           std::ranges::none_of(given_.parts, is_filter);
  }

  void find_moves(const Samples& samples, const EventOptions& options) {
    const bool has_other_jumps =
        !only_main_jumps(model_) && std::ranges::any_of(sum_model(model_).terms, &Term::jumps);
    const bool has_all_sizes = descriptor_of(model_.law).has_all_sizes;
    // A law that jumps in most steps never rests either.
    const bool is_crowded =
        !given_.law.rate &&
        model_.law.rate.value_or(0) * samples.typical_step() > std::numbers::ln2;
    const bool is_unsteady = has_rough_stretches(model_);
    if (!is_crowded && !(has_all_sizes && is_unsteady))
      result_.events =
          has_other_jumps ? moves_and_other_jumps(samples, options) : main_jumps(samples, options);
    if (is_crowded || is_unsteady)
      list_outstanding_moves(close_[0].model, samples, {.tolerance = wanted_.tolerance}, options,
                             result_.events);
    if (is_crowded)
      result_.warnings.emplace_back(
          "the fitted model cannot tell jumps from the background, so only the moves that stand "
          "out are listed");
    if (is_unsteady || has_all_sizes)
      result_.notes.emplace_back(
          "the signal never rests, so the events are its moves beyond both four robust sds and the "
          "98th percentile, which need not be jumps");
  }

  std::vector<Event> main_jumps(const Samples& samples, const EventOptions& options) {
    std::vector<std::size_t> jumping;
    double share = 0;
    for (std::size_t k = 0; k < close_.size(); ++k) {
      if (only_main_jumps(close_[k].model)) jumping.push_back(k), share += close_[k].weight;
    }
    share = jumping.size() == close_.size() ? 1 : share;
    if (jumping.empty() || share < options.least_probability) return {};
    const Model& likeliest = close_[jumping[0]].model;
    JumpPosterior posterior = jumps_under(jumping[0], samples);
    WindowPosterior& mixed = posterior.steps;
    for (double total = close_[jumping[0]].weight;
         const std::size_t k : std::span(jumping).subspan(1)) {
      const double part = close_[k].weight / (total += close_[k].weight);
      const JumpPosterior own = jumps_under(k, samples);
      mixed.jump += part * (own.steps.jump - mixed.jump);
      if (close_[k].model.poles.size() != likeliest.poles.size()) continue;
      mixed.total += part * (own.steps.total - mixed.total);
      std::vector<double> sds(own.sd.size());
      for (Index i = 0; i < own.sd.size(); ++i)
        sds[i] = std::lerp(posterior.sd[i], own.sd[i], part);
      posterior.sd = std::move(sds);
    }
    if (const Index last = samples.size() - 1;
        given_.choose_parts && last > 1 && std::max(mixed.jump[1], mixed.jump[last]) > 0.5) {
      result_.notes.emplace_back("a lone first or last sample cannot tell a step from an outlier");
      doubt_lone_ends(mixed);
    }
    const JumpWindows windows(likeliest, posterior, samples);
    for (Event& move : shared_) move = windows.move_at(move);
    return decide_events(with_all_jumps(likeliest), posterior, share, samples, options,
                         is_noiseless_ ? 0 : transition_gap);
  }

  /// As `find_events` gives them.
  std::vector<Event> moves_and_other_jumps(const Samples& samples, const EventOptions& options) {
    const EventSearch search{options, nullptr, wanted_.threads, wanted_.work_limit,
                             [this](double done) { report("listing events", done); }};
    try {
      if (!by_sums_ && !model_.law.has_diffusion)
        return SingleProcess<M>::find_events(model_, data_, search);
    } catch (const WorkLimitExceeded& error) {
      result_.notes.push_back(concatenate("the events are approximate: ", error.what()));
    }
    return sum_events(sum_model(model_).bare(), samples, search);
  }

  /// With the shared jumps in its rate too.
  [[nodiscard]] M with_all_jumps(M model) const {
    if (chances_.empty()) return model;
    const auto [first, last] = data_.times().empty()
                                   ? std::ranges::minmax({0.0, double(data_.values().size())})
                                   : std::ranges::minmax(data_.times());
    for (const JumpChance& one : chances_) *model.law.rate += one.chance / (last - first);
    return model;
  }

  void check() {
    const M model = with_all_jumps(model_);
    for (const std::string& finding : varies(model.noise) ? check_sum(sum_model(model), observed())
                                                          : Runtime<M>::check_model(model, data_))
      result_.warnings.push_back("model check: " + finding);
  }

  const Trace& trace_;
  const M& given_ = trace_.model;
  const Observations<>& data_ = trace_.data;
  const DenoiseOptions& options_;
  MmseOptions wanted_;
  std::span<const JumpChance> chances_;
  std::vector<Event>& shared_;
  std::optional<Samples> samples_;
  Denoised result_;
  const M& model_ = result_.model;
  std::vector<WeightedModel> close_;  // the chosen model first
  std::vector<JumpPosterior> known_;  // what the estimate found under each
  bool wants_exact_, by_sums_ = false, is_noiseless_ = false;
};

}  // namespace saltus::detail
