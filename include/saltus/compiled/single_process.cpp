// The engines of one process.
#include <saltus/automatic/detail/single_process.hpp>
#include <saltus/estimators/noise_level.hpp>

namespace saltus::detail {

template struct SingleProcess<Model>;

template Marginals smooth_on_lattice(const Chain&, const LevyModel&, const Request&, ToolBox&,
                                     const std::optional<Calibration>&);
template Marginals smooth_by(Kalman<1>&, const Request&);
template Marginals smooth_by(Kalman<2>&, const Request&);
template Marginals smooth_by(Kalman<3>&, const Request&);
template Marginals smooth_by(Kalman<dynamic_size>&, const Request&);
template Marginals smooth_by(ClockEngine<1>&, const Request&);
template Marginals smooth_by(ClockEngine<2>&, const Request&);
template Marginals smooth_by(ClockEngine<3>&, const Request&);
template Marginals smooth_by(ClockEngine<dynamic_size>&, const Request&);
template double fitted_noise_sd(const Dynamics<Derivative<1>>&, const Timeline&,
                                const std::function<void()>&);
template double fitted_noise_sd(const Dynamics<Poles<>>&, const Timeline&,
                                const std::function<void()>&);

}  // namespace saltus::detail
