#pragma once

#include <memory>
#include <vector>

#include <saltus/detail/numerics/buffer.hpp>
#include <saltus/detail/sum/system.hpp>

namespace saltus::detail {

/// A Gaussian belief about the state: the child of an earlier one, or a merger of several.
template <Lanewise T>
struct Hypothesis {
  T weight;
  // A child:
  T predicted_variance;  ///< Of the measurement, without its noise.
  T prediction_error;    ///< The measurement less its predicted mean.
  T shift, shrinkage;    ///< Its correction; kept only under an instrument.
  int parent, branch, first_noise, last_noise;
  // A merger:
  int first_input, last_input;
};

/// The hypothesis filter's work at one sample: the children, then their mergers.
template <Lanewise T>
struct Generation {
  Buffer<Hypothesis<T>> all;  ///< Of which `size` are in use.
  int size = 0, children = 0;
  std::vector<int> inputs;     ///< Of the mergers.
  std::vector<int> survivors;  ///< The filtered mixture, in order of their latest jump.
  std::vector<int> sources;    ///< The same, merged further.
  std::shared_ptr<const Move<T>> move;
  Sample sample{not_a_number, not_a_number, 1, nullptr};
  bool opens_window = false;
  Form measurement;
  int stride = 0;
  Buffer<T> numbers;  ///< For each hypothesis: mean, covariance, and a child's P·h.

  [[nodiscard]] T* moments(int k) { return numbers.data() + k * stride; }
  [[nodiscard]] const T* moments(int k) const { return numbers.data() + k * stride; }

  /// Makes room for `count` more hypotheses, which moves those that there are.
  void reserve(int count) {
    if (std::ssize(all) < size + count) all.resize(size + count);
    if (std::ssize(numbers) < (size + count) * stride) numbers.resize((size + count) * stride);
  }
};

}  // namespace saltus::detail
