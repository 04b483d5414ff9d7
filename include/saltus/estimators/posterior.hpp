#pragma once

#include <Eigen/Core>
#include <concepts>
#include <vector>

namespace saltus {

template <std::floating_point Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

/// How far a result can be trusted.
struct Accuracy {
  /// True if the result is the model's posterior, up to `error`; false for an approximation.
  bool exact = true;
  /// False if the tolerance asked for could not be reached.
  bool reached = true;
  /// The largest estimated error, in the units of the tolerance; infinite if unknown, and NaN for
  /// an approximation, whose error is not estimated.
  double error = 0;
};

/// One row's posterior density, tabulated finely enough to plot or to integrate.
struct MarginalDensity {
  Eigen::VectorXd value, density;
  double atom = 0;  ///< The probability of being exactly at a zero start or an exact sample.
};

/// A drift's slope, or a regressor's coefficient.
struct CoefficientEstimate {
  int part;  ///< Its place in the sum, from 0.
  double mean, sd;
};

/// The posterior of the signal, with one row for each observation, or for each time asked for.
template <std::floating_point Scalar = double>
struct Posterior {
  /// The MMSE estimate. Where a heavy tail leaves no mean (outside the data), the median.
  Vector<Scalar> mean;
  /// Infinite where the variance is.
  Vector<Scalar> sd;
  /// One column for each of MmseOptions::quantiles.
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> quantiles;
  /// With MmseOptions::jumps, and a law that can rest: the probability of at least one jump
  /// since the previous output time (0 at the first). Otherwise empty.
  Vector<Scalar> jump;
  /// With MmseOptions::derivatives: the means and sds of s′, s″, …, up to the order less one.
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> derivatives, derivative_sds;
  /// One for each of MmseOptions::densities.
  std::vector<MarginalDensity> densities;
  double log_likelihood = 0;
  Accuracy accuracy;
  /// For a sum: the mean and sd of each part, in a column of its own. The means add up to `mean`,
  /// but for counts they are parts of its logarithm.
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> parts{}, part_sds{};
  /// For a sum: one for each drift and regressor.
  std::vector<CoefficientEstimate> coefficients{};
  /// For counts, or a model that multiplies: whether some row's posterior is so wide or so skewed
  /// that `mean` holds its median, and `sd` that of a Gaussian as wide as its 95 % band.
  bool has_medians = false;
  /// With `Levels`: the likeliest of them, from 0; and the probability of each, in its own column.
  Eigen::VectorXi state{};
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> state_probabilities{};
};

template <std::floating_point Scalar = double>
struct SamplePaths {
  /// One row for each observation or time asked for, and one column for each path.
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> paths;
  /// True if everything is Gaussian. Other paths come from the Gaussian-mixture approximation.
  bool exact = true;
};

}  // namespace saltus
