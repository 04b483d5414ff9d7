#pragma once

#include <cmath>
#include <vector>

#include <saltus/detail/lattice/chain.hpp>

namespace saltus::detail {

/// The samples at which the level plainly changes: the sums of the 8 samples on either side differ
/// by five of their sds, which is a step of 2.5 noise sds.
inline std::vector<Index> clear_jumps(const Chain& chain) {
  constexpr Index side = 8;  // a choice: longer sums see smaller steps, but blur close ones
  constexpr double least_z_score = 5;  // Gaussian noise alone reaches it at 6 samples in 1e7
  const double least = least_z_score * std::sqrt(2.0 * side) * chain.typical_sd();
  std::vector<Index> jumps;
  for (Index i = side; i + side <= chain.size(); ++i) {
    double contrast = 0;
    for (Index k = 0; k < side; ++k) contrast += chain.value(i + k) - chain.value(i - 1 - k);
    if (std::abs(contrast) < least) continue;
    jumps.push_back(i);
    i += 2 * side;
  }
  return jumps;
}

/// Where to try cuts in a chain with long rests, which forgets only by jumping: in each block, amid
/// the four clear jumps that lie closest together. That puts two jumps on each side of a cut.
inline std::vector<Index> sites_amid_jumps(const Chain& chain, Index block) {
  const std::vector<Index> jumps = clear_jumps(chain);
  std::vector<Index> sites;
  Index least_span = 0;
  for (std::size_t k = 0; k + 3 < jumps.size(); ++k) {
    const Index site = (jumps[k + 1] + jumps[k + 2]) / 2;
    const Index span = jumps[k + 3] - jumps[k];
    if (sites.empty() || sites.back() / block != site / block) {
      sites.push_back(site), least_span = span;
    } else if (span < least_span) {
      sites.back() = site, least_span = span;
    }
  }
  return sites;
}

}  // namespace saltus::detail
