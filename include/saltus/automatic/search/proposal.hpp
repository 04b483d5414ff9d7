#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

#include <saltus/automatic/search/coordinate_ascent.hpp>

namespace saltus::detail {

/// A model to be fitted, and where its fit starts.
struct Proposal {
  Guesses guesses;
  Indicators indicators{};
  /// What tells it from other proposals of its structure: how its indicators came about.
  std::string_view origin{};
  /// The least that the log-likelihood given the indicators and the log prior must add up to.
  double to_beat = -infinity;
  bool needs_jump = false;
  bool is_simpler = false;             ///< Than the leader, whose jumps it takes.
  bool starts_from_posterior = false;  ///< Of its guess, in place of the indicators.
};

/// Which models a search asks for. It takes them in this order.
enum class Neighbourhood : std::uint8_t {
  starts,          ///< From the data alone.
  backgrounds,     ///< The same, for whatever else could pass for jumps.
  edits,           ///< One change to the leader's structure.
  rearrangements,  ///< Indicators that no placement reaches from the leader's.
};

/// What the table's entries see of a search, and where they leave their proposals. An entry has its
/// say through an overload of `propose`.
class Proposer : public Guesser {
 public:
  /// Cycles are sought in an `unbroken` stretch of the samples, since regular gaps would make
  /// aliases. The candidates that are `fitted` come best first.
  Proposer(const ChoiceContext& shared, const ModelFitter& fitter, const ModelFitter& unbroken,
           const CoordinateAscent& ascent, const std::vector<FittedCandidate>& all)
      : Guesser(shared.given, shared.scales),
        context(shared),
        fitted(all),
        fitter_(fitter),
        unbroken_(unbroken),
        ascent_(ascent) {}

  const ChoiceContext& context;
  const std::vector<FittedCandidate>& fitted;
  const Model& given = given_;
  const TraceScales& scales = scales_;
  Guesses own;  ///< The user's model, completed.
  Neighbourhood wanted = Neighbourhood::starts;
  std::vector<Proposal> proposals;

  [[nodiscard]] const Model& leader() const { return fitted[0].model; }
  [[nodiscard]] const JumpSet& leaders_jumps() const { return fitted[0].indicators.main_part(); }
  [[nodiscard]] const Samples& samples() const { return fitter_.likelihood().samples(); }
  [[nodiscard]] const GivenJumps& kalman() const { return ascent_.kalman(); }
  [[nodiscard]] Periodogram periodogram_of(const Model& model) const {
    return unbroken_.periodogram_of(model);
  }

  /// Whether a part that was added leads, or has stood in for some of the leader's jumps.
  [[nodiscard]] bool may_have_background() const {
    return std::ranges::any_of(fitted, [&](const FittedCandidate& one) {
      return one.model.parts.size() > given.parts.size() &&
             (&one == fitted.data() ||
              one.indicators.main_part().jumps.size() < leaders_jumps().jumps.size());
    });
  }

  /// From the jumps that stand out.
  Proposal& start(Guesses guesses, std::string_view origin = {}) {
    const bool is_alone = guesses[0].parts.empty() && guesses[0].is_first_derivative();
    Indicators first = ascent_.first_indicators(guesses[0], is_alone);
    return proposals.emplace_back(Proposal{std::move(guesses), std::move(first), origin});
  }

  /// From the leader's indicators, for the caller to change.
  Proposal& rearrange(Guesses guesses, std::string_view origin = {}) {
    return proposals.emplace_back(Proposal{std::move(guesses), fitted[0].indicators, origin});
  }

  /// An edit of the background must do about as well as the leader, given the leader's indicators.
  /// One that gains or loses its jumps can only be held to the leader's evidence, which no
  /// likelihood given indicators is below. Any other is not held to anything.
  Proposal& edit(Guesses guesses) {
    // In nats: a model this far behind has a seventh of the leader's weight.
    const double reach = context.options.thorough ? infinity : 2;
    const Model& model = leader();
    Proposal& one = rearrange(std::move(guesses));
    const Model& edited = one.guesses[0];
    if (edited.poles.size() != model.poles.size() || (edited.law.rate && !model.law.rate)) {
      one.indicators.main_part().variance =
          square(edited.law.sigma.value_or(edited.law.scale.value_or(0)));
      one.needs_jump = edited.law.rate.has_value();
    } else if (edited.noise.kind != model.noise.kind) {
      return one;
    } else if (CoordinateAscent::suits(model) &&
               edited.law.rate.has_value() == model.law.rate.has_value()) {
      const double saving = fitter_.log_prior(edited) - fitter_.log_prior(model);
      one.is_simpler = saving > 0;
      // Fewer parameters may also save what the leader's cost.
      one.to_beat = fitted[0].log_likelihood + fitter_.log_prior(model) - reach +
                    (saving >= 0 ? fitted[0].log_occam : 0);
    } else {
      one.to_beat = fitted[0].evidence - reach;
    }
    return one;
  }

  /// Of the parts that the search added.
  template <std::predicate<const PartDescriptor&> Test>
  void remove_if(Model& model, const Test& test) const {
    const auto passes = [&](const PartModel& part) { return test(descriptor_of(part)); };
    model.parts.erase(
        std::remove_if(model.parts.begin() + std::ssize(given.parts), model.parts.end(), passes),
        model.parts.end());
  }

 private:
  const ModelFitter &fitter_, &unbroken_;
  const CoordinateAscent& ascent_;
};

/// Most entries have nothing of their own to propose.
template <Entry E>
void propose(E /*entry*/, Proposer& /*to*/) {}

}  // namespace saltus::detail
