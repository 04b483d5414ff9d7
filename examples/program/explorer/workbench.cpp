#include "explorer/workbench.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "app/catalogue.hpp"
#include "app/plot.hpp"
#include "app/result_table.hpp"
#include "app/rows.hpp"
#include "explorer/recipes.hpp"
#include "io/numbers.hpp"

namespace explorer {
namespace {

using app::Json;
using Clock = std::chrono::steady_clock;

constexpr io::Index most_rows = 200'000, most_slow_rows = 20'000, most_values = 2'000'000;

app::Progress with_deadline() {
  return [end = Clock::now() + std::chrono::seconds(60)](const std::string&, double) {
    if (Clock::now() > end) io::refuse("this takes more than a minute; use the command line");
  };
}

void limit_rows(io::Index rows, io::Index most) {
  if (rows > most)
    io::refuse("the explorer takes ", most, " rows for this, not ", rows, "; use the command line");
}

/// Work grows with the jumps, and with the time constants, that fit into a step.
app::Model bounded_model(const Json& request, double step) {
  app::Model model = app::model_from_json(request.at("model")).settled();
  model.choose_parts = request.value("choose_parts", false);
  if (model.parts.size() > 8) io::refuse("the explorer takes up to 8 parts");
  const auto bound = [step](const app::Poles& poles, std::optional<double> rate) {
    if (poles.size() > 4) io::refuse("the explorer takes up to 4 poles");
    const bool fast_poles = std::ranges::any_of(
        poles, [&](std::complex<double> pole) { return std::abs(pole) * step > 20; });
    if (fast_poles || rate.value_or(0) * step > 101)
      io::refuse("the explorer takes poles up to 20, and rates up to 100, per step");
  };
  bound(model.poles, model.law.rate);
  for (const saltus::PartModel& part : model.parts) bound(part.poles, part.rate);
  return model;
}

Json events_of(const io::Recording& data, const std::vector<app::Event>& events) {
  Json list = Json::array();
  for (const app::Event& event : events) {
    const auto text = [&](double time) { return data.times.axis.format(time); };
    list.push_back({{"time", event.time},
                    {"text", text(event.time)},
                    {"interval", text(event.earliest) + " to " + text(event.latest)},
                    {"end", event.end > event.time ? text(event.end) : ""},
                    {"size", event.size},
                    {"size_sd", event.size_sd},
                    {"kind", saltus::name_of(event.kind)},
                    {"probability", event.probability},
                    {"prominence", event.prominence}});
  }
  return list;
}

/// All the columns together, with nothing given.
Json joined(const io::Recording& data) {
  app::Model model;
  app::set_clock(model, data.times.axis, data.times.values);
  const app::JointEstimate joint =
      app::estimate_jointly(model, {}, data, {.events = true}, with_deadline());
  Json events = events_of(data, {joint.events.begin(), joint.events.end()});
  for (std::size_t e = 0; e < joint.events.size(); ++e) {
    for (const saltus::ChannelMove& move : joint.events[e].moves)
      events[e]["moves"].push_back({{"column", data.traces[move.channel].name},
                                    {"size", move.size},
                                    {"size_sd", move.size_sd}});
  }
  return {{"svg", app::plot_svg("All columns, jointly", data, data.times.values, joint)},
          {"events", events},
          {"notes", joint.notes}};
}

double gain_of(const std::vector<double>& truth, const std::vector<double>& values,
               const std::vector<double>& estimate) {
  double before = 0;
  double after = 0;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    before += std::pow(values[i] - truth[i], 2);
    after += std::pow(estimate[i] - truth[i], 2);
  }
  return 10 * std::log10(before / after);
}

std::string csv_of(const std::vector<io::OutputColumn>& columns) {
  std::string text;
  const io::Sink sink = [&](std::string_view part) { text += part; };
  io::write_csv_header(columns, sink);
  app::write_rows(columns, io::append_csv_rows, sink);
  return text;
}

}  // namespace

Json Workbench::answer(const std::string& action, const std::string& body, const Query& query,
                       bool knows_secret) {
  if (action == "open") return open(body, query, knows_secret);
  const Json request = app::parse_json(body);
  if (action == "hello") return {{"file", knows_secret ? file_.name : ""}};
  if (action == "catalogue") return app::catalogue();
  if (action == "draw") return draw(request);
  const auto found =
      std::ranges::find(datasets_, request.value("id", std::int64_t(0)), &Dataset::id);
  if (found == datasets_.end()) io::refuse("that trace is no longer held; draw or open it again");
  const Dataset& dataset = *found;
  if (dataset.is_named && !knows_secret) throw SecretRequired();
  if (action == "joint") return joined(dataset.data);
  const std::vector<double>& times = dataset.data.times.values;
  app::Model model = bounded_model(
      request, (std::ranges::max(times) - std::ranges::min(times)) / double(times.size()) / 2);
  model = app::bound_to(model, dataset.series());
  app::set_clock(model, dataset.data.times.axis, times);
  if (!model.is_first_derivative() && model.parts.empty())
    limit_rows(dataset.data.table.rows(), most_slow_rows);
  if (action == "fit") {
    const app::ModelFit fitted =
        app::fit(model, dataset.series(), {.threads = 0, .progress = with_deadline()});
    std::vector<std::string> warnings = fitted.warnings;
    for (const std::string& finding : app::check(fitted.model, dataset.series()))
      warnings.push_back("model check: " + finding);
    return {{"model", app::to_json(fitted)}, {"warnings", warnings}};
  }
  saltus::detail::follow_step(model.law, 1);
  if (!app::is_complete(model)) io::refuse("the model is not complete; fit it first");
  if (action == "estimate" || action == "csv")
    return estimate(dataset, model, request, action == "csv");
  if (action != "density") io::refuse("there is no action ", io::in_quotes(action));
  const auto [value, density] = app::density_at(model, dataset.series(), request.at("row"));
  return {{"value", value}, {"density", density}};
}

Json Workbench::draw(const Json& request) {
  const app::Model model = bounded_model(request, 1);
  const io::Index samples = request.at("samples");
  const std::uint64_t seed = request.at("seed");
  limit_rows(samples, most_slow_rows);
  app::Drawing path = app::simulate(model, samples, 1, seed);
  return keep({io::read_recording(csv_of({{"time", path.time}, {"value", path.value}}), {}, {}),
               std::move(path.truth),
               io::concatenate("saltus simulate", model_flags(model), " --samples ", samples,
                               " --seed ", seed, " |\n  saltus denoise -")});
}

Json Workbench::open(const std::string& body, const Query& query, bool knows_secret) {
  const bool is_named = !query.contains("name");
  if (is_named && file_.name.empty()) io::refuse("no file was named on the command line");
  if (is_named && !knows_secret) throw SecretRequired();
  io::Selection selection = is_named ? file_.selection : io::Selection{};
  io::Dialect dialect = is_named ? file_.dialect : io::Dialect{};
  for (const auto& [key, value] : query) {
    if (value.empty()) continue;
    if (key == "time") selection.time = value, selection.more_times.clear();
    if (key == "column") selection.values = {value};
    if (key == "error") selection.errors = {value};
    if (key == "where") selection.where = {value};
    if (key == "missing") dialect.missing = {value};
    if (key == "clock" && io::clock_names().contains(value))
      dialect.clock = io::clock_names().at(value);
    if (key == "skip") dialect.skip = io::line_count("skip", value);
    if (key == "header") dialect.header = io::header_line(value);
    if (key == "decimal") dialect.decimal_mark = value == "comma" ? ',' : '.';
    if (key == "date-order")
      dialect.date_order = value == "dmy" ? io::DateOrder::day_first : io::DateOrder::month_first;
  }
  io::Recording data = io::read_recording(is_named ? file_.bytes : body, dialect, selection);
  limit_rows(data.table.rows(), most_rows);
  limit_rows(data.table.rows() * std::ssize(data.traces), most_values);
  return keep({std::move(data),
               {},
               "saltus denoise" + input_flags(is_named ? file_.name : query.find("name")->second,
                                              dialect, selection),
               is_named});
}

Json Workbench::keep(Dataset dataset) {
  constexpr std::int64_t largest_id = std::int64_t(1) << 53U;  // that JavaScript holds exactly
  std::random_device device;
  dataset.id = std::uniform_int_distribution<std::int64_t>(1, largest_id)(device);
  if (datasets_.size() >= 4) datasets_.pop_front();
  const auto& [data, truth, source, is_named, id] = datasets_.emplace_back(std::move(dataset));
  io::Notes notes = data.warnings;
  notes.insert(notes.end(), data.notes.begin(), data.notes.end());
  return {{"id", id},
          {"time", data.times.values},
          {"value", data.traces[0].values},
          {"truth", truth},
          {"columns", data.traces.size()},
          {"time_name", io::with_unit(data.time_name(), data.time_unit())},
          {"value_name", io::with_unit(data.traces[0].name, data.traces[0].unit)},
          {"unit", data.times.axis.unit},
          {"origin_day", data.times.axis.origin_day},
          {"notes", notes}};
}

Json Workbench::estimate(const Dataset& dataset, const app::Model& model, const Json& request,
                         bool as_csv) {
  const app::Settings settings{
      .method = request.at("method"), .parts = app::has_parts(model), .events = !as_csv};
  if (settings.method != "mmse" && settings.method != "map" && !settings.is_penalised())
    io::refuse("there is no method ", io::in_quotes(settings.method));
  if (settings.method == "map" || settings.method == "log")
    limit_rows(dataset.data.table.rows(), most_slow_rows);
  const app::Series series = dataset.series();
  const Clock::time_point start = Clock::now();
  const app::Estimate result = app::estimate(model, series, settings, with_deadline());
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  if (as_csv) {
    const auto time_text = [&](std::string& text, io::Index row) {
      dataset.data.append_time(text, row);
    };
    return {{"csv", csv_of(app::result_columns({"time", series.times, time_text},
                                               series.trace.values, result))}};
  }
  Json answer{{"estimate", result.value}, {"lower", result.lower},
              {"upper", result.upper},    {"jump", result.jump},
              {"seconds", seconds},       {"description", result.description},
              {"notes", result.notes},    {"warnings", result.warnings}};
  if (!dataset.truth.empty())
    answer["gain"] = gain_of(dataset.truth, series.trace.values, result.value);
  if (settings.method != "mmse") return answer;
  answer["events"] = events_of(dataset.data, result.events);
  for (const app::PartEstimate& part : result.parts)
    answer["parts"].push_back({{"name", part.mean.name}, {"mean", part.mean.values}});
  answer["command"] = dataset.source + model_flags(model);
  answer["code"] = library_call(model);
  return answer;
}

}  // namespace explorer
