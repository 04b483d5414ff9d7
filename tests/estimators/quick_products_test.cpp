// The lattice's shortcuts, against dense sums over the law's own density.
#include "support/common.hpp"

TEST_CASE("Quick products are the dense ones, or decline", "[mmse]") {
  const bool listed = GENERATE(true, false);
  const double spacing = GENERATE(0.09, 0.03);
  const CompoundPoisson law{0.03, GaussianJumps{3.5}};
  const detail::LevyModel model(law);
  const double step = listed ? 0.8 : 0.537;
  detail::KernelBank bank(model, listed ? std::vector{step} : std::vector<double>{}, 0.8, 1.2,
                          1e-4);
  constexpr Index n = 208;
  constexpr Index m = 176;
  std::vector<float> in(n);
  for (Index j = 0; j < n; ++j) in[j] = float(normal_pdf(double(j) - 61.3, 40) + 1e-12);
  std::vector<float> out(m);

  for (const Index lead : {-101, -32, 0, 7, 150}) {
    CAPTURE(listed, spacing, lead);
    REQUIRE(
        bank.at(spacing).quick_product(step, in.data(), n, double(lead - n + 1), out.data(), m));
    double worst = 0;
    for (Index k = 0; k < m; ++k) {
      double exact = lead + k >= 0 && lead + k < n ? std::exp(-0.03 * step) * in[lead + k] : 0;
      for (Index j = 0; j < n; ++j)
        exact += in[j] * spacing * std::exp(law.log_density(spacing * double(lead + k - j), step));
      worst = std::max(worst, std::abs(out[k] / detail::Range<float>::gain / exact - 1));
    }
    CHECK(worst < 1e-4);
  }
  CHECK_FALSE(bank.at(spacing).quick_product(step, in.data(), n, 1e5, out.data(), m));
}
