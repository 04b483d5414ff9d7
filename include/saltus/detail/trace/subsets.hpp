#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include <saltus/detail/sum/samples.hpp>

namespace saltus::detail {

/// Whether a trace is so little longer than `most` that a subset would save a fifth at best.
inline bool is_nearly_within(const Samples& all, Index most) {
  return all.size() <= most + most / 4;
}

/// At most about `most` of a long trace's observations, for choosing a model on.
///
/// Two thirds are a few long runs, evenly spread, which show the background and its slow changes.
/// The rest are the blocks with the sharpest changes of level, which keep the rare jumps.
inline Samples telling_subset(const Samples& all, Index most) {
  constexpr Index block = 50;  // a choice: long enough to show the level on either side of a jump
  constexpr Index runs = 4;    // a choice: fewer show slower changes, and more show more places
  constexpr Index contrast_length = 10;  // a step of 2 noise sds is then 4.5 sds of the contrast
  if (is_nearly_within(all, most)) return all;
  const Index blocks = all.size() / block;
  std::vector<double> dullness(blocks);
  double contrast = 0;  // the latest samples' sum, less that of the samples before them
  for (Index i = 0; i < blocks * block; ++i) {
    const auto value = [&](Index back) { return all[std::max<Index>(i - back, 0)].value; };
    contrast +=
        (value(0) - value(contrast_length)) - (value(contrast_length) - value(2 * contrast_length));
    double& own = dullness[std::max<Index>(i - contrast_length, 0) / block];
    own = std::min(own, -std::abs(contrast));
  }
  std::vector<bool> kept(blocks);
  const Index run = 2 * most / (3 * runs * block);
  for (Index k = 0; k < runs; ++k)
    std::fill_n(kept.begin() + k * (blocks - run) / (runs - 1), run, true);
  Index room = most / block - runs * run;
  for (const Index sharp : time_order(dullness)) {
    // A jump at the edge of its block needs the neighbours.
    for (Index k = std::max<Index>(sharp - 1, 0); k < std::min(sharp + 2, blocks) && room > 0; ++k)
      room -= int(!kept[k]), kept[k] = true;
  }
  std::vector<Index> chosen;
  for (Index i = 0; i < blocks * block; ++i) {
    if (kept[i / block]) chosen.push_back(i);
  }
  return all.subset(chosen);
}

/// The same for a model that jumps `rate` times in a unit of time. If plain runs hold enough jumps
/// they are the whole subset, since picking the sharpest changes would make jumps seem too
/// frequent.
inline Samples subset_for(double rate, const Samples& all, Index most) {
  constexpr double enough_jumps = 100;  // to give the rate to 10 %
  constexpr Index runs = 8;             // a choice, as above
  if (is_nearly_within(all, most) || rate * all.typical_step() * double(most) < enough_jumps)
    return telling_subset(all, most);
  const Index run = most / runs;
  std::vector<Index> chosen(runs * run);
  for (Index k = 0; k < runs; ++k)
    std::iota(&chosen[k * run], &chosen[k * run] + run, k * (all.size() - run) / (runs - 1));
  return all.subset(chosen);
}

}  // namespace saltus::detail
