#include "app/penalties.hpp"

#include <saltus/automatic/denoise.hpp>

namespace app {

saltus::PointEstimate<> penalised(const Penalty& penalty, const saltus::Model& model,
                                  const saltus::Observations<>& data,
                                  const saltus::PenalisedOptions& options) {
  const auto solve = [&](const saltus::detail::AnyPenalty& psi) {
    return saltus::detail::Runtime<saltus::Model>::penalised(psi, penalty.lambda, model, data,
                                                             options);
  };
  if (penalty.method == "tv") return solve(saltus::TotalVariation{});
  if (penalty.method == "lmmse") return solve(saltus::Quadratic{});
  return solve(saltus::Logarithmic{penalty.epsilon});
}

void remark_on(saltus::Optimum status, std::vector<std::string>& notes,
               std::vector<std::string>& warnings) {
  if (status == saltus::Optimum::local)
    notes.emplace_back("this is a local optimum, which may not be the global one");
  if (status == saltus::Optimum::not_converged)
    warnings.emplace_back("the solver did not converge; this is the best point found");
}

void remark_on_map(const saltus::Model& model, std::vector<std::string>& notes) {
  if (model.poles.size() > 1)
    notes.emplace_back(
        "MAP at this order rests on the factorised prior, which is an approximation");
}

}  // namespace app
