#pragma once

#include <cmath>

#include <saltus/detail/sum/samples.hpp>
#include <saltus/detail/sum/terms.hpp>

namespace saltus::detail {

/// A stream's length is unknown, so this many steps stand for its span. It sets the width of a free
/// slope's prior, and is a choice.
inline constexpr double nominal_span = 100;

/// Whether a term is a regressor's or an intervention's.
inline bool needs_more_than_values(const Term& term) {
  return term.is_constant() && term.shape != Term::Shape::drift;
}

/// A live value on the model's own scale, less its seasons. It refuses one that cannot have arisen.
inline Sample read_sample(const SumModel& model, double time, double value, double level,
                          const double* regressors = nullptr) {
  Sample sample{time, value, std::isnan(value) ? 1 : level, regressors};
  if (model.instrument) sample.read_through(*model.instrument);
  if (model.multiplies) sample.take_logarithm();
  sample.take_out(model.seasons_at(time).first);
  return sample;
}

}  // namespace saltus::detail
