// A shared library on saltus::compiled, whose -march it does not share.
#include <cmath>
#include <vector>

#include <saltus/automatic/denoise.hpp>
#include <saltus/estimators/filter.hpp>

Eigen::VectorXd ones(Eigen::Index count);

bool finds_the_dam(const std::vector<double>& flow) {
  if (ones(100).sum() != 100) return false;
  const saltus::Denoised result = saltus::denoise(flow);
  if (result.events.size() != 1 || result.events[0].time != 28) return false;

  // The same model, by the library's engines and by this unit's own.
  const saltus::Model model{.law = {.kind = saltus::LawKind::gaussian, .sigma = 38},
                            .noise = {saltus::NoiseKind::gaussian, 123},
                            .choose_parts = false};
  const Eigen::VectorXd own =
      saltus::mmse(saltus::Process{saltus::Gaussian{38}}, flow, saltus::GaussianNoise{123}).mean;
  saltus::Filter filter = saltus::filter_for(model);
  double latest = 0;
  for (const double value : flow) latest = filter.push(value).value().mean;
  return own.isApprox(saltus::mmse(model, flow).mean, 1e-12) &&
         std::abs(latest - own[own.size() - 1]) < 1e-8;
}
