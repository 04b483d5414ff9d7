#pragma once

#include <algorithm>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <saltus/automatic/search/proposals/cycles.hpp>
#include <saltus/automatic/search/proposals/kinks.hpp>
#include <saltus/automatic/search/proposals/main_part.hpp>
#include <saltus/automatic/search/proposals/noises.hpp>
#include <saltus/automatic/search/proposals/parts.hpp>
#include <saltus/detail/numerics/parallel.hpp>

namespace saltus::detail {

/// The search for a model, by variable neighbourhood descent. It fits what the table's entries
/// propose, and keeps the evidence of each: its prior, times the probability that it gives the data
/// with its jumps, outliers and parameters summed out.
class Search {
 public:
  /// Models are fitted to `samples`, which may be a subset of a trace; see also `Proposer`.
  Search(const ChoiceContext& context, const Samples& samples, const Samples& unbroken)
      : context_(context),
        fitter_(context, samples),
        unbroken_(context, unbroken),
        ascent_(context, fitter_, context.main_is_open()),
        proposer_(context, fitter_, unbroken_, ascent_, fitted_) {
    complete_own_model();
  }

  /// Every model that was fitted, the best first, once none of the leader's neighbours up to the
  /// `last` has more evidence. With a model to go on from, that is the only start.
  std::vector<FittedCandidate> run(Neighbourhood last = Neighbourhood::rearrangements,
                                   const Model* from = nullptr) && {
    if (from != nullptr) fit_all({{.guesses = {*from}, .starts_from_posterior = true}});
    Neighbourhood wanted = from == nullptr ? Neighbourhood::starts : Neighbourhood::edits;
    for (int leaders = 0;
         wanted <= last && leaders < usual_budget.leaders && work_ < context_.budget.search_work;) {
      const double before = fitted_.empty() ? -infinity : fitted_[0].evidence;
      fit_all(proposed(wanted));
      if (!fitted_[0].failure.empty()) break;
      const bool is_new_leader = wanted >= Neighbourhood::edits && fitted_[0].evidence > before;
      wanted = is_new_leader ? Neighbourhood::edits : Neighbourhood(int(wanted) + 1);
      leaders += int(is_new_leader);
    }
    return std::move(fitted_);
  }

 private:
  void complete_own_model() {
    Guesses& own = proposer_.own = proposer_.first_guesses(
        context_.allows(LawKind::poisson) ? LawKind::poisson : context_.laws[0]);
    find_open_periods(proposer_);
    if (const NoiseModel& noise = context_.given.noise; has_modes(noise) && noise.modes.empty())
      own = {with_modes(own[0], guess_modes(proposer_), proposer_)};
    for (Model& guess : own) {
      if (context_.profile_penalty) guess.noise.variation = Variation::noise;
    }
    sum_model(own[0], false);  // refuses what is wrong in the user's own values
  }

  std::vector<Proposal> proposed(Neighbourhood wanted) {
    proposer_.wanted = wanted;
    PartTable::for_each(
        [&](auto entry, auto kind) { propose_part({kind}, proposer_), propose(entry, proposer_); });
    NoiseTable::for_each(
        [&](auto entry, auto kind) { propose_noise(kind, proposer_), propose(entry, proposer_); });
    ValueTable::for_each([&](auto entry, auto /*kind*/) { propose(entry, proposer_); });
    return std::exchange(proposer_.proposals, {});
  }

  [[nodiscard]] FittedCandidate fit(const Proposal& one) const {
    constexpr double negligible_rise = 0.15;  // nats; the winner is polished later
    const Model& model = one.guesses[0];
    if (CoordinateAscent::suits(model))
      return ascent_.fit(
          one.guesses,
          one.starts_from_posterior ? ascent_.likely_indicators(model) : one.indicators,
          one.to_beat - fitter_.log_prior(model), one.needs_jump);
    return fitter_.refine({fitter_.best_of(one.guesses)},
                          {.negligible_rise = negligible_rise,
                           .iterations = usual_budget.iterations,
                           .assumed_rise = 0},
                          one.to_beat);
  }

  /// What tells one model from another, apart from its values and its kind of jumps.
  using Structure = std::vector<Index>;

  [[nodiscard]] Structure structure_of(Model model) const {
    const NoiseModel& noise = model.noise;
    Structure all{Index(model.law.kind),
                  Index(is_constant(model.law)),
                  std::ssize(model.poles),
                  Index(model.has_level()),
                  Index(noise.kind),
                  std::ssize(noise.modes),
                  Index(noise.variation.value_or(Variation::none))};
    sort_stably(model.parts, [](const PartModel& part) { return int(part.kind); });
    for (const PartModel& part : model.parts)
      all.insert(all.end(),
                 {Index(part.kind),
                  Index(std::max({part.poles.size(), part.harmonics.size(), std::size_t(1)})),
                  part.period ? Index(std::lround(context_.scales.span / *part.period)) : 0,
                  Index(part.period && part.sigma > 0.0)});
    return all;
  }

  static double states_of(const Model& model) {
    auto states = double(model.poles.size());
    for (const PartModel& part : model.parts)
      states += double(std::max(poles_of(part).size(), 2 * part.harmonics.size()));
    return states;
  }

  /// What a simpler model lacked may have been the leader's jumps, and not its parts.
  bool is_new(const Proposal& one) {
    const Structure structure = structure_of(one.guesses[0]);
    const auto had_other_jumps = [&](const FittedCandidate& other) {
      return structure_of(other.model) == structure &&
             !other.indicators.main_part().has_rows_of(one.indicators.main_part());
    };
    return tried_.emplace(structure, one.origin).second ||
           (one.is_simpler && std::ranges::any_of(fitted_, had_other_jumps));
  }

  /// Those that are new, and keeps the best fit of each structure.
  void fit_all(std::vector<Proposal> proposals) {
    std::erase_if(proposals, [&](const Proposal& one) { return !is_new(one); });
    const Index first = std::ssize(fitted_);
    fitted_.resize(fitted_.size() + proposals.size());
    parallel_for(std::ssize(proposals), thread_count(context_.options.threads),
                 [&](Index k, int /*worker*/) {
                   fitted_[first + k] = attempt(context_, proposals[k].guesses[0],
                                                [&] { return fit(proposals[k]); });
                 });
    for (Index k = first; const Proposal& one : proposals) {
      work_ += square(states_of(one.guesses[0]));
      // A model that lost its jumps has become another.
      const Model& found = fitted_[k++].model;
      if (found.law.kind != one.guesses[0].law.kind)
        tried_.erase({structure_of(one.guesses[0]), {}});
      tried_.insert({structure_of(found), {}});
    }
    rank(fitted_);
    std::set<Structure> ranked;
    std::erase_if(fitted_, [&](const FittedCandidate& one) {
      return !ranked.insert(structure_of(one.model)).second;
    });
  }

  const ChoiceContext& context_;
  ModelFitter fitter_, unbroken_;
  CoordinateAscent ascent_;
  std::vector<FittedCandidate> fitted_;
  Proposer proposer_;
  std::set<std::pair<Structure, std::string_view>> tried_;
  double work_ = 0;  // see `WorkBudget::search_work`
};

}  // namespace saltus::detail
