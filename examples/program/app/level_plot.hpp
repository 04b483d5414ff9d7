#pragma once

#include <string>
#include <vector>

#include "app/svg.hpp"

/// What a plot shows of levels. Without any, it is nothing.
namespace app::svg {

/// A dashed line at each, with its number.
std::string level_lines(const Canvas& canvas, const Axis& y, const Estimate& estimate);

double dwells_height(const Estimate& estimate);

/// For each level of a model that the estimates share: its dwells that no end cuts short, by the
/// logarithm of their length, beside what its rate predicts.
std::string dwell_histograms(const std::vector<const Estimate*>& estimates, double left,
                             double head);

}  // namespace app::svg
