// The engine for sums, and the choice of a model, which rests on it.
#include <saltus/automatic/detail/choice.hpp>
#include <saltus/automatic/detail/runtime.hpp>

namespace saltus::detail {

template struct Choice<Model>;
template struct Runtime<Model>;

template Posterior<> sum_posterior(const SumModel&, const Observations<>&, const MmseOptions&,
                                   Eigen::VectorXd*);

}  // namespace saltus::detail
