#pragma once

#include <memory>

#include <saltus/detail/mixture/child_components.hpp>
#include <saltus/detail/sum/samples.hpp>

namespace saltus::detail {

/// How a bundle of children met their sample.
struct Innovation {
  Lanes variance;          ///< Of the predicted measurement, without its noise.
  Lanes error;             ///< The measurement less its predicted mean.
  Lanes shift, shrinkage;  ///< See `Correction`.
};

/// What is known of the watched jumps at a step.
struct Watching {
  bool opens_window = false;  ///< Their total starts again.
  bool must_jump = false;     ///< It is given that one leads to the sample.
};

/// The mixture filter's work at one sample. A hypothesis is a weighted Gaussian belief about the
/// state, whose rows are its weight, its mean and its packed covariance.
template <Lanewise T>
struct Mixture {
  /// The filtered mixture, in order of the latest jump. Their further rows hold P·h.
  Bundles<T> children;
  /// Of neighbouring children: the survivors, and then the sources, unless those are the same.
  Bundles<T> mergers;
  int survivors = 1, first_source = 0;
  Buffer<int> survivor_of, source_of;  ///< For each child and spare lane, its mergers.
  Buffer<Innovation> innovations;
  std::shared_ptr<const ChildComponents<T>> components;
  Sample sample{not_a_number, not_a_number, 1, nullptr};
  Watching watching{};
  Form measurement{};
  /// The sample's predictive density is density·e^log_scale, in the layout's units.
  T density = 1.0, log_scale = 0.0;
};

}  // namespace saltus::detail
