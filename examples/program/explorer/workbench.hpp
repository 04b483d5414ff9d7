#pragma once

#include <chrono>
#include <cstdint>
#include <list>
#include <stdexcept>
#include <string>
#include <vector>

#include "app/analysis.hpp"
#include "app/model_file.hpp"
#include "explorer/explorer.hpp"
#include "explorer/server.hpp"

namespace explorer {

struct SecretRequired : std::runtime_error {
  SecretRequired()
      : std::runtime_error("the named file is served only at the whole address that was printed") {}
};

/// What the page can ask for. It keeps the few latest traces, under numbers that cannot be guessed.
class Workbench {
 public:
  explicit Workbench(const NamedFile& file) : file_(file) {}

  /// Throws, with a message for the page, if the request is bad or too much work.
  app::Json answer(const std::string& action, const std::string& body, const Query& query,
                   bool knows_secret);

 private:
  struct Dataset {
    io::Recording data;
    std::vector<double> truth;  ///< Empty for a file.
    std::string source;         ///< The command line up to the model's flags.
    bool is_named = false;
    std::int64_t id = 0;

    [[nodiscard]] app::Series series() const {
      return {data.times.values, data.traces[0], data.regressors};
    }
  };

  app::Json draw(const app::Json& request);
  app::Json open(const std::string& body, const Query& query, bool knows_secret);
  app::Json keep(Dataset dataset);
  static app::Json estimate(const Dataset& dataset, const app::Model& model,
                            const app::Json& request, bool as_csv);

  const NamedFile& file_;
  std::list<Dataset> datasets_;
};

}  // namespace explorer
