#pragma once

#include <functional>
#include <string>
#include <vector>

#include "app/analysis.hpp"
#include "cli/arguments.hpp"
#include "io/groups.hpp"

/// A command's traces, and the work on each.
namespace cli {

/// One trace of a recording.
struct Source {
  const io::Recording* data;
  std::size_t trace;

  [[nodiscard]] std::string name() const { return data->title(trace); }
  [[nodiscard]] app::Series series() const {
    return {data->times.values, data->traces[trace], data->regressors};
  }
};

io::Groups read_input(const Arguments& arguments);
std::vector<Source> sources_of(const io::Groups& groups);

/// The user's model, with the unit of the data's times.
app::Model model_for(const Arguments& arguments, app::Model model, const io::Recording& data);

/// One choice and one fit for them all.
app::ModelFit fit_one_model(const Arguments& arguments, const std::vector<Source>& sources);

using TraceWork = std::function<void(std::size_t source, int threads, const app::Progress&)>;

/// Does the work for every source. The threads asked for share several, or work on one.
///
/// Under --by or --one-model a source that is refused gets a warning, unless all are. Returns the
/// places of the others.
std::vector<std::size_t> for_each_trace(const Arguments& arguments,
                                        const std::vector<Source>& sources, const TraceWork& work);

/// Whether results name their traces even if there is only one.
inline bool names_traces(const Arguments& arguments, std::size_t count) {
  return count > 1 || arguments.joint || !arguments.selection.by.empty();
}

}  // namespace cli
