#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include <saltus/automatic/detail/interface.hpp>
#include <saltus/automatic/levels/summary.hpp>
#include <saltus/automatic/read/value_kinds.hpp>
#include <saltus/detail/levels/solver.hpp>

namespace saltus::detail {

/// Chooses levels and their background, each given the other. The background's search sees the data
/// less a draw of the levels' path, which unlike its mean leaves just what the noise would.
///
/// All is first settled on a busy stretch, and then on ever longer ones.
template <std::same_as<Model> M>
class LevelChoice {
 public:
  /// See `Samples::set_begins`.
  LevelChoice(const Model& given, const Observations<>& data, std::span<const double> begins,
              const ChoiceOptions& options)
      : asked_(given.levels.value()),
        given_(beside_levels(given)),
        data_(data),
        begins_(begins),
        options_(options) {
    NoiseModel& noise = given_.noise;
    const Samples raw = Samples(data.times(), data.values(), noise.exposure).observed_only();
    require_possible(raw);
    if (is_open(noise) || noise.has_instrument()) settle_values(raw, noise);
    // Levels may each have a noise of their own, which is all that a logarithm would bring.
    noise.multiplies = multiplies(given_);
    all_ = raw.size(), centre_ = busiest_place(raw);
  }

  ModelFit choose() && {
    length_ = options_.thorough ? all_ : lengthened(first_length / growth);
    Explanation best = absent_parameters(given_).empty() ? explained({{.converged = true}, given_})
                                                         : first_explanation();
    while (length_ < all_) {
      length_ = lengthened(length_);
      best = explained(best.background, &best, Origin::same);
      if (is_open_ && !absent_parameters(given_).empty()) best = revised(std::move(best), false);
      best = grown(std::move(best));
    }
    return reported(std::move(best));
  }

 private:
  /// Samples, which hold a hundred usual dwells; and the ratio to the next stretch, over which a
  /// period that was fitted still holds its phase.
  static constexpr Index first_length = 10000, growth = 10;

  struct Explanation {
    ModelFit background;
    std::shared_ptr<const LevelFitter> fitter;
    FittedLevels fitted;
    double evidence;
  };

  /// Whether levels are also grown anew, or only go on from another explanation's.
  enum class Origin : std::uint8_t { anew, same };

  [[nodiscard]] int count() const {
    return asked_.values.empty() ? asked_.count : int(asked_.values.size());
  }

  void require_possible(const Samples& raw) const {
    if (count() != 0) require_level_count(count());
    if (std::ranges::any_of(given_.parts, jumps) || options_.changes.coefficient)
      refuse("beside levels no other part may jump; a wander or a curve can follow a background");
    std::set<double> distinct;
    for (Index i = 0; i < raw.size() && std::ssize(distinct) < count(); ++i)
      distinct.insert(raw[i].value);
    const Index least = 2 * std::max(count(), 1);
    if (asked_.values.empty() &&
        (raw.size() < least || (std::ssize(distinct) < count() && !are_counts(given_.noise))))
      refuse(std::max(count(), 1), " levels cannot be fitted to ",
             raw.size() < least ? concatenate(raw.size(), " values; each needs two")
                                : concatenate("values that take only ", distinct.size()));
  }

  /// The middle of the stretch whose values spread most within short blocks.
  static Index busiest_place(const Samples& raw) {
    constexpr Index block = 500;
    std::vector<double> sums{0};
    for (Index first = 0; first + block <= raw.size(); first += block) {
      double spread = 0;
      for (Index i = first; i < first + block / 2; ++i)
        spread += std::abs(raw[i + block / 2].value - raw[i].value);
      sums.push_back(sums.back() + spread);
    }
    constexpr Index blocks = first_length / block;
    Index best = 0;
    for (Index k = 0; k + blocks < std::ssize(sums); ++k)
      best = sums[k + blocks] - sums[k] > sums[best + blocks] - sums[best] ? k : best;
    return best * block + first_length / 2;
  }

  [[nodiscard]] Index lengthened(Index length) const {
    return 2 * length * growth > all_ ? all_ : length * growth;
  }

  /// Leaves the present stretch of the observations.
  void narrow(Samples& samples) const {
    samples.set_begins(begins_);
    if (length_ == all_ && stride_ == 1) return;
    std::vector<Index> chosen;
    const Index first = std::clamp<Index>(centre_ - length_ / 2, 0, all_ - length_);
    for (Index i = 0; i < length_; i += stride_) chosen.push_back(first + i);
    samples = samples.subset(chosen);
  }

  /// With the better of the levels that are grown on a background, and those of another
  /// explanation.
  [[nodiscard]] Explanation explained(ModelFit background, const Explanation* other = nullptr,
                                      Origin origin = Origin::anew, int most = most_levels) const {
    const Model& model = background.model;
    Samples samples = samples_for(model, data_).observed_only();
    narrow(samples);
    const bool fits_noise = !given_.noise.sd && given_.noise.errors.empty() &&
                            asked_.noise.empty() && model.noise.sd > 0.0;
    const auto fitter = std::make_shared<const LevelFitter>(model, std::move(samples), fits_noise,
                                                            [this] { report(); });
    FittedLevels fitted;
    if (!asked_.values.empty()) {
      fitted = fitter->improved({checked(asked_)}, 0);
    } else if (origin == Origin::anew) {
      fitted = fitter->grown(fitter->one_level(), count(), most);
    }
    if (other != nullptr && asked_.values.empty()) {
      Levels levels = other->fitted.levels;
      if (fits_noise && other->background.model.noise.sd != model.noise.sd)
        levels.noise = relative_noise(other->fitted);
      FittedLevels same = fitter->improved({std::move(levels)});
      if (count() == 0 && length_ <= 2 * first_length) same = fitter->pruned(std::move(same));
      if (same.evidence > fitted.evidence &&
          (origin == Origin::same || count() > 0 || fitter->are_distinct(same)))
        fitted = std::move(same);
    }
    const double evidence =
        fitted.evidence - 0.5 * background.free_parameters * std::log(double(length_));
    return {std::move(background), fitter, std::move(fitted), evidence};
  }

  /// The levels' factors over their root mean square.
  static std::vector<double> relative_noise(const FittedLevels& fitted) {
    std::vector<double> factors = fitted.levels.noise;
    double squares = 0;
    double count = 0;
    for (std::size_t j = 0; const LevelSums& own : fitted.statistics.sums)
      squares += own.count * square(factors[j++]), count += own.count;
    for (double& factor : factors) factor /= std::sqrt(squares / count);
    return factors;
  }

  [[nodiscard]] ModelFit searched(const Model& model, const Preparation& prepare) const {
    const ChoiceOptions options{.laws = {LawKind::gaussian, LawKind::poisson},
                                .threads = options_.threads,
                                .progress = [this](const std::string&, double) { report(false); },
                                .thorough = options_.thorough};
    ModelFit fit =
        Choice<M>::choose(model, data_, options, any_parts,
                          options_.thorough ? WorkBudget::of(options) : WorkBudget::beside_levels(),
                          prepare)
            .fit;
    fit.model = background_of(std::move(fit.model));
    return fit;
  }

  /// The background of what an explanation's levels leave.
  [[nodiscard]] ModelFit background_given(const Explanation& known) const {
    const LevelFitter& fitter = *known.fitter;
    const LevelModel model = fitter.model_with(known.fitted.levels);
    Random random(1);  // NOLINT(*-msc*): results must repeat
    const std::vector<int> states =
        LevelSmoother<>(model, fitter.samples, fitter.frame, fitter.waits).draw(random);
    Levels levels = model.levels;
    levels.noise = relative_noise(known.fitted);
    return searched(given_, [&](Samples& samples) {
      narrow(samples);
      if (multiplies(given_)) samples.change_each(std::mem_fn(&Sample::take_logarithm));
      samples = less_levels(std::move(samples), levels, states);
      if (smoothing_ > stride_) samples = settled_only(samples, states, smoothing_);
      if (multiplies(given_))
        samples.change_each([](Sample& sample) { sample.value = std::exp(sample.value); });
    });
  }

  /// The background that a search finds beside steps of any size.
  [[nodiscard]] ModelFit background_beside_steps() const {
    Model model = given_;
    model.law = {.kind = given_.choose_parts ? LawKind::automatic : LawKind::poisson};
    return searched(model, [&](Samples& samples) { narrow(samples); });
  }

  /// Only steps show the poles of a response that the noise has not passed, so a background that
  /// has one stays.
  [[nodiscard]] Explanation revised(Explanation known, bool may_regrow) const {
    if (smoothing_ == stride_ && std::ranges::any_of(known.background.model.parts, shapes_main))
      return known;
    std::vector<ModelFit> backgrounds{background_given(known)};
    if (const std::optional<Model> filtered = as_filtered(backgrounds[0].model);
        filtered && smoothing_ > stride_)
      backgrounds.emplace_back(backgrounds[0]).model = *filtered;
    Explanation best = known;
    for (ModelFit& background : backgrounds) {
      const bool regrows = may_regrow && smoothing_ == stride_ &&
                           !have_like_parts(background.model, known.background.model);
      Explanation next = explained(std::move(background), &known,
                                   regrows ? Origin::anew : Origin::same, known.fitted.count());
      if (next.evidence > best.evidence) best = std::move(next);
    }
    return best;
  }

  static bool is_white(const Model& model) {
    return model.parts.empty() && !has_outliers(model.noise) && !varies(model.noise);
  }

  /// Levels in white noise, unless what they leave is not white. Then the backgrounds compete.
  [[nodiscard]] Explanation contest() const {
    // On a wrong background, ever more levels would stand in for it, at great cost.
    constexpr int usual_most = 4;

    std::vector<Explanation> all;
    if (is_white(given_)) {
      const Explanation& white =
          all.emplace_back(explained(white_background(), nullptr, Origin::anew, usual_most));
      ModelFit rest = is_open_ ? background_given(white) : white.background;
      if (is_white(rest.model)) return white.fitted.count() < usual_most ? white : grown(white);
      const bool has_parts = !rest.model.parts.empty();
      Explanation second = explained(std::move(rest), &white, Origin::same);
      // A background that gains less than this on each sample cannot have misled the levels.
      constexpr double faint = 0.03;  // nats, for a quarter of the noise's sd
      if (white.fitted.count() < usual_most &&
          (!has_parts || second.evidence < white.evidence + faint * double(length_)))
        return second.evidence > white.evidence ? grown(std::move(second)) : white;
      all.push_back(std::move(second));
    }
    ModelFit stepped = background_beside_steps();
    const Explanation& beside =
        all.emplace_back(explained(stepped, nullptr, Origin::anew, 2 * usual_most));
    const bool has_more = stepped.model.parts.size() > given_.parts.size();
    stepped.model =
        calmed(std::move(stepped.model), given_.parts.size(), TraceScales(beside.fitter->samples));
    if (has_more && describe(stepped.model) != describe(beside.background.model))
      all.push_back(explained(std::move(stepped), nullptr, Origin::anew, usual_most));
    return settled(std::ranges::max(all, {}, &Explanation::evidence));
  }

  /// Smooth noise would pass for many close levels. So they are first found among samples that are
  /// far enough apart for it to be white, and for a move to be sharp.
  Explanation first_explanation() {
    Samples samples = steady_samples_for(given_, data_).observed_only();
    narrow(samples);
    if (given_.choose_parts || has_noise_part(given_))
      smoothing_ = smoothing_of(TraceScales(samples));
    if (smoothing_ == 1) return contest();
    const Model whole = given_;
    std::erase_if(given_.parts, is_noise), stride_ = smoothing_;
    const Explanation thinned = contest();
    given_ = whole, stride_ = 1;
    Explanation best = explained(thinned.background, &thinned, Origin::same);
    best.evidence = -infinity;
    return settled(std::move(best));
  }

  [[nodiscard]] Explanation settled(Explanation best) const {
    constexpr int most_revisions = 3;
    for (int round = 0; round < most_revisions; ++round) {
      const Explanation before = best;
      best = grown(revised(std::move(best), true));
      if (have_like_parts(best.background.model, before.background.model) &&
          best.fitted.count() == before.fitted.count())
        break;
    }
    return best;
  }

  /// On a long stretch, new levels are sought in its telling parts.
  [[nodiscard]] Explanation grown(Explanation known) const {
    FittedLevels more;
    if (count() > 0) return known;
    if (length_ <= 2 * first_length || options_.thorough) {
      more = known.fitter->grown(known.fitted, 0);
    } else {
      const LevelFitter few = known.fitter->on(telling_subset(known.fitter->samples, first_length));
      more = few.grown(few.improved(known.fitted), 0);
      if (more.count() > known.fitted.count()) more = known.fitter->improved(std::move(more));
    }
    if (more.count() > known.fitted.count() && more.evidence > known.fitted.evidence &&
        known.fitter->are_distinct(more))
      known.evidence += more.evidence - known.fitted.evidence, known.fitted = std::move(more);
    return known;
  }

  [[nodiscard]] ModelFit white_background() const {
    Model model = given_;
    model.noise.kind = NoiseKind::gaussian, model.choose_parts = false;
    if (!model.noise.sd && (are_counts(model.noise) || !model.noise.errors.empty()))
      model.noise.sd = are_counts(model.noise) ? 0 : 1;
    if (!model.noise.sd) {
      model.noise.sd = 1;
      Samples samples = samples_for(model, data_).observed_only();
      narrow(samples);
      model.noise.sd = TraceScales(samples).roughness;
    }
    return {{.free_parameters = 1, .converged = true}, std::move(model), {"noise"}};
  }

  /// A background that is free to move has the mean 0.
  static void centre(const Explanation& best, Levels& levels) {
    const LevelFitter& fitter = *best.fitter;
    const LevelModel model = fitter.model_with(levels);
    if (Layout(model.background, fitter.frame).constant() < 0) return;
    double excess = 0;
    for (const double value : fitter.samples.column(&Sample::value)) excess += value;
    for (int j = 0; j < model.count(); ++j)
      excess -= best.fitted.statistics.sums[j].count * levels.values[j];
    for (double& value : levels.values) value += excess / double(fitter.samples.size());
  }

  [[nodiscard]] ModelFit reported(Explanation best) const {
    const LevelFitter& fitter = *best.fitter;
    ModelFit fit = best.background;
    Model& model = fit.model;
    Levels levels = best.fitted.levels;
    if (asked_.values.empty()) {
      centre(best, levels);
      levels.sds = value_sds(fitter, best.fitted);
      fit.fitted.insert(fit.fitted.begin(), {"levels", "rates"});
      fit.free_parameters += best.fitted.count() * best.fitted.count();
    }
    if (asked_.noise.empty()) {
      levels.noise = relative_noise(best.fitted);
      const double factor = best.fitted.levels.noise[0] / levels.noise[0];
      *model.noise.sd *= factor;
      for (PartModel& part : model.parts) {
        if (is_noise(part)) *part.sigma *= factor;
      }
      if (std::ranges::min(levels.noise) == std::ranges::max(levels.noise)) levels.noise.clear();
    }
    fit.levels = level_estimates(fitter, best.fitted, model, levels);
    const LevelModel whole = level_model(model, levels);
    fit.log_likelihood =
        LevelSmoother<>(whole, fitter.samples, fitter.frame, fitter.waits).log_likelihood() -
        log_jacobian(whole.background, fitter.samples);
    fit.bic = fit.free_parameters * std::log(double(all_)) - 2 * fit.log_likelihood;
    fit.converged = best.fitted.converged || !asked_.values.empty();
    fit.candidates.clear(), fit.warnings.clear(), fit.at_boundary.clear();
    if (!fit.converged)
      fit.warnings.emplace_back("the levels did not converge; these are the best values found");
    if (count() == 0 && best.fitted.count() == 1)
      fit.warnings.emplace_back("no second level was found");
    if (asked_.values.empty() && count() > 1 && !fitter.are_distinct(best.fitted))
      fit.warnings.push_back(concatenate("the data do not show ", count(),
                                         " distinct levels that last; fewer may suit"));
    if (!multiplies(model)) model.noise.multiplies.reset();
    model.levels = std::move(levels), model.choose_parts = false;
    return fit;
  }

  void report(bool is_pass = true) const {
    constexpr double usual_passes = 200;
    passes_ += double(is_pass);
    if (options_.progress) options_.progress("fitting levels", passes_ / (passes_ + usual_passes));
  }

  const Levels& asked_;
  Model given_;
  const Observations<>& data_;
  std::span<const double> begins_;
  const ChoiceOptions& options_;
  /// Whether there is more to the background's fit than the sd of white noise.
  bool is_open_ = given_.choose_parts || has_outliers(given_.noise) || varies(given_.noise) ||
                  !given_.parts.empty();
  Index all_ = 0, centre_ = 0, length_ = 0;
  Index smoothing_ = 1, stride_ = 1;  // in steps: of any filter, and between the samples in use
  mutable double passes_ = 0;
};

}  // namespace saltus::detail
