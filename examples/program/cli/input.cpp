#include "cli/input.hpp"

#include <algorithm>

#include <saltus/detail/numerics/parallel.hpp>

#include "cli/console.hpp"
#include "io/files.hpp"

namespace cli {

io::Groups read_input(const Arguments& arguments) {
  std::string bytes = io::read_file(arguments.file);
  try {
    io::Groups groups = io::read_groups(std::move(bytes), arguments.dialect, arguments.selection,
                                        arguments.model.time_unit);
    if (const std::string& unit = arguments.model.time_unit;
        !unit.empty() && groups.all[0].times.axis.unit.empty())
      groups.notes.push_back("the model counts time in " + unit +
                             ", so the times are taken to be in " + unit);
    return groups;
  } catch (const std::invalid_argument& error) {
    io::refuse(io::in_quotes(arguments.file), ": ", error.what());
  }
}

std::vector<Source> sources_of(const io::Groups& groups) {
  std::vector<Source> sources;
  for (const io::Recording& data : groups.all) {
    for (std::size_t k = 0; k < data.traces.size(); ++k) sources.push_back({&data, k});
  }
  return sources;
}

app::Model model_for(const Arguments& arguments, app::Model model, const io::Recording& data) {
  model.clock.clear();
  app::set_clock(model, data.times.axis, data.times.values);
  for (const std::string& time : arguments.interventions) {
    double when = 0;
    try {
      const io::Recording list = io::read_time_list("time\n\"" + time + "\"\n", data);
      when = list.times.values.at(0);
    } catch (const std::invalid_argument& error) {
      io::refuse("--intervention ", io::in_quotes(time), ": ", error.what());
    }
    const auto [first, last] = std::ranges::minmax(data.times.values);
    if (when < first || when > last)
      io::refuse("--intervention ", io::in_quotes(time), " lies outside the data, which run from ",
                 data.times.axis.format(first), " to ", data.times.axis.format(last));
    model.parts.push_back(app::intervention_at(when, model));
  }
  return model;
}

app::ModelFit fit_one_model(const Arguments& arguments, const std::vector<Source>& sources) {
  std::vector<app::Series> all;
  all.reserve(sources.size());
  for (const Source& source : sources) all.push_back(source.series());
  app::ModelFit fitted =
      app::fit(model_for(arguments, arguments.model, *sources[0].data), all,
               arguments.settings.choice(arguments.settings.threads, progress_bar()));
  summarise(fitted);
  for (const std::string& warning : fitted.warnings) say("warning: " + warning);
  return fitted;
}

std::vector<std::size_t> for_each_trace(const Arguments& arguments,
                                        const std::vector<Source>& sources, const TraceWork& work) {
  const app::Progress progress = progress_bar();
  if (!names_traces(arguments, sources.size()))
    return work(0, arguments.settings.threads, progress), std::vector<std::size_t>{0};
  const bool is_split = !arguments.selection.by.empty();
  const bool goes_on = is_split || arguments.settings.one_model;
  std::vector<std::string> failures(sources.size());
  saltus::detail::parallel_for(
      std::ssize(sources), saltus::detail::thread_count(arguments.settings.threads),
      [&](io::Index k, int worker) {
        if (worker == 0 && progress)
          progress(is_split ? "traces" : "columns", double(k) / double(sources.size()));
        try {
          work(k, 1, {});
        } catch (const std::exception& error) {
          failures[k] = io::concatenate(noun_for(*sources[k].data),
                                        io::in_quotes(sources[k].name()), ": ", error.what());
          if (!goes_on) io::refuse(failures[k]);
        }
      });
  std::vector<std::size_t> done;
  for (std::size_t k = 0; k < sources.size(); ++k) {
    if (failures[k].empty()) done.push_back(k);
  }
  if (done.empty()) io::refuse(failures[0]);
  for (const std::string& failure : failures) {
    if (!failure.empty()) say("warning: " + failure + "; it is left out");
  }
  return done;
}

}  // namespace cli
