#include "app/penalties.hpp"

#include <saltus/estimators/penalised.hpp>
#include <saltus/operators/poles.hpp>

namespace app {

saltus::PointEstimate<> penalised(const Penalty& penalty, const saltus::Model& model,
                                  const saltus::Observations<>& data,
                                  const saltus::PenalisedOptions& options) {
  const auto solve = [&]<saltus::Penalty P>(const P& psi) {
    const auto with_operator = [&](const auto& whitening) {
      const saltus::Regulariser regulariser(psi, whitening, model.start, model.level.value_or(0));
      const auto with = [&](const auto& tuning) {
        return saltus::penalised(regulariser, data, tuning, options);
      };
      if (penalty.lambda) return with(*penalty.lambda);
      return model.noise.sd ? with(saltus::GaussianNoise{*model.noise.sd})
                            : with(saltus::Automatic{});
    };
    return model.is_first_derivative() ? with_operator(saltus::Derivative<1>{})
                                       : with_operator(saltus::Poles<>(model.poles));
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
