#include <memory>
#include <set>

#include <saltus/automatic/denoise.hpp>
#include <saltus/estimators/filtered.hpp>

#include "app/analysis.hpp"

namespace app {

Live start_live(const Model& model, io::Index lag, double tolerance,
                const std::function<void(const std::string&)>& warn) {
  const auto filter =
      std::make_shared<saltus::Filter>(saltus::filter_for(model, {lag, tolerance, {0.025, 0.975}}));
  const bool has_jumps = filter->reports_jumps();
  const auto as_rows = [=, said = std::make_shared<std::set<std::string>>()](
                           const std::vector<saltus::Filtered>& results) {
    const auto warn_once = [&](const std::string& text) {
      if (said->insert(text).second) warn(text);
    };
    Live::Rows rows;
    for (const saltus::Filtered& result : results) {
      if (!result.accuracy.exact)
        warn_once("note: the posterior is approximate (a mixture of Gaussians)");
      if (!result.accuracy.reached)
        warn_once("warning: the tolerance was not reached for some rows");
      if (filter->has_left_model())
        warn_once(
            "warning: the data have left the model, so the estimate lags behind them and its band "
            "is too narrow; allow for jumps, or use `saltus watch`");
      rows.push_back({result.mean, result.sd, result.quantiles[0], result.quantiles[1]});
      if (has_jumps) rows.back().push_back(result.jump);
    }
    return rows;
  };
  return {has_jumps,
          [=](double time, double value, double error, const std::vector<double>& regressors) {
            const std::optional<saltus::Filtered> result =
                filter->push(time, value, error, regressors);
            return result ? as_rows({*result}) : Live::Rows{};
          },
          [=] { return as_rows(filter->flush()); }};
}

}  // namespace app
