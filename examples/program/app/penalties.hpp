#pragma once

#include <optional>
#include <string>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/estimators/options.hpp>
#include <saltus/estimators/point_estimate.hpp>
#include <saltus/model/observations.hpp>

namespace app {

/// A penalty that is chosen at run time, and its weight.
struct Penalty {
  std::string method;  ///< lmmse, tv or log.
  double epsilon = 1;  ///< log
  std::optional<double> lambda{};
};

/// Of the model, it reads the operator, the start, the level and, to choose λ, the noise sd.
saltus::PointEstimate<> penalised(const Penalty& penalty, const saltus::Model& model,
                                  const saltus::Observations<>& data,
                                  const saltus::PenalisedOptions& options);

/// Adds a note if the optimum is only local, and a warning if it was not reached.
void remark_on(saltus::Optimum status, std::vector<std::string>& notes,
               std::vector<std::string>& warnings);

/// Adds a note if MAP for this model is an approximation.
void remark_on_map(const saltus::Model& model, std::vector<std::string>& notes);

}  // namespace app
