#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <saltus/detail/mixture/bundle_merging.hpp>
#include <saltus/detail/mixture/grouping.hpp>
#include <saltus/detail/mixture/mixture.hpp>
#include <saltus/detail/mixture/pool.hpp>
#include <saltus/detail/sum/system.hpp>

namespace saltus::detail {

/// Merges a mixture's children into its survivors and its sources. Where each lane has a model,
/// the first decides for all, so that their differences are smooth.
template <Lanewise T>
class Reduction {
 public:
  explicit Reduction(const System<T>& system) : system_(system) {
    for (int k = 0; k < std::ssize(system.terms()); ++k) {
      const Term& term = system.terms()[k];
      if (term.part < 0) has_correlated_noise_ = true;
      if (term.jumps()) jumps_ = true;
      if (term.shape == Term::Shape::drift && system.effort().is_exhaustive)
        term_forms_.push_back(form_of(system.layout().offset(k)));
      if (!term.jumps() || (term.order() == 1 && term.zero_poles() == 1)) continue;
      // For L = D·M, it is M·s that rests between jumps.
      Form& form = term_forms_.emplace_back();
      for (int i = term.zero_poles() > 0 ? 0 : term.order() - 1; i < term.order(); ++i)
        form[system.layout().offset(k) + i] = lane(system.polynomial(k)[i + 1]);
    }
    term_forms_.resize(std::min<Index>(std::ssize(term_forms_), Grouping::most_marginals - 1));
    for (const Form& form : term_forms_) forms_.push_back(&form);
  }

  Reduction(const Reduction&) = delete;
  Reduction& operator=(const Reduction&) = delete;

  template <int N>
  void reduce(int n, Mixture<T>& next) {
    n = size_of<N>(n);
    if (has_correlated_noise_) system_.layout().read(Layout::signal, next.sample, signal_);
    forms_[0] = has_correlated_noise_ ? &signal_ : &next.measurement;
    const Effort& effort = system_.effort();
    // Lanes that the children would leave empty may as well hold more survivors.
    const int jumping = effort.sources * int(next.components->move->branches.size() - 1);
    const int room = Bundles<T>::bundles_for(effort.hypotheses + jumping) * width - jumping;
    if constexpr (width > 1) {
      if (jumps_ && effort.sources == 1 && room < next.children.size() &&
          next.children.bundles() == 1)
        return reduce_bundle<N>(n, room, next);
    }
    describe_children<N>(n, next);
    group(room, next);
    next.mergers.resize(next.source_of[next.children.size() - 1] + 1, 1 + n + triangle(n));
    for (int b = 0; b < next.mergers.bundles(); ++b)
      Pool<T, 2>(next.children, {next.survivor_of.data(), next.source_of.data()}, b, room_)
          .template match<N, 1>(n, next.mergers[b]);
  }

 private:
  static constexpr int width = Bundles<T>::width;

  /// The numbers of a bundle's items that decide.
  static auto deciding(const Lanes& x) {
    if constexpr (width == 1) {
      return lane(x);
    } else {
      return x;
    }
  }

  template <int N>
  void reduce_bundle(int n, int room, Mixture<T>& next) const {
    const int children = next.children.size();
    next.survivors = next.first_source = room;
    next.mergers.resize(room + 1, 2 + n + triangle(n));
    next.mergers[0][1 + n + triangle(n)] = 0.0;
    std::array<int, width> groups{};
    for (int k = 0; k < width; ++k) groups[k] = std::min(k, children - 1);
    for (int count = children; count > room; --count) {
      const int first = merge_cheapest_pair<N>(
          n, count, forms_, count == children ? next.children[0] : next.mergers[0],
          next.mergers[0]);
      for (int& group : groups) group -= int(group > first);
    }
    merge_all<N>(n, next.children[0], room, next.mergers[0]);
    std::ranges::copy(groups, make_room(next.survivor_of, width));
    std::fill_n(make_room(next.source_of, width), width, room);
  }

  /// Gives the grouping each child's weight and the marginals by which it is compared.
  template <int N>
  void describe_children(int n, const Mixture<T>& mixture) {
    grouping_.reset(mixture.children.size(), int(forms_.size()));
    for (int b = 0; b < mixture.children.bundles(); ++b) {
      const Lanes* child = mixture.children[b];
      grouping_.set_weight(b * width, deciding(child[0]));
      for (int which = 0; which < std::ssize(forms_); ++which) {
        const double* form = forms_[which]->data();
        grouping_.set_marginal(b * width, which, deciding(inner(n, child + 1, form)),
                               deciding(quadratic<N>(n, child + 1 + n, form)));
      }
    }
  }

  [[gnu::noinline]] void group(int room, Mixture<T>& next) {
    // Without jumps, only an outlier that is still in doubt needs a second hypothesis. Pairs
    // merge while they cost less than this over the number of hypotheses; a choice.
    constexpr double negligible_cost = 1e-4;
    const Effort& effort = system_.effort();
    const int count = next.children.size();
    const int lanes = next.children.bundles() * width;
    const auto number = [&](int first, Buffer<int>& groups) {
      grouping_.number_groups(first, make_room(groups, lanes));
      std::fill(groups.begin() + count, groups.begin() + lanes, groups[count - 1]);
    };
    next.survivors =
        grouping_.merge_down_to(room, jumps_ ? 0 : negligible_cost / effort.hypotheses);
    number(0, next.survivor_of);
    next.first_source = jumps_ && effort.sources < next.survivors ? next.survivors : 0;
    if (next.first_source > 0 && effort.sources == 1) {
      std::fill_n(make_room(next.source_of, lanes), lanes, next.first_source);
    } else {
      if (next.first_source > 0) grouping_.merge_down_to(effort.sources);
      number(next.first_source, next.source_of);
    }
  }

  const System<T>& system_;
  bool has_correlated_noise_ = false, jumps_ = false;
  std::vector<Form> term_forms_;
  Form signal_{};
  std::vector<const Form*> forms_{nullptr};  // the signal, and those of the terms
  Grouping grouping_;
  Buffer<int> room_;
};

}  // namespace saltus::detail
