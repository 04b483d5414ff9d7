#include "app/joint.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include <saltus/automatic/denoise.hpp>

namespace app {
namespace {

/// The model's channels in the order of the data's.
saltus::JointModel in_order_of(const std::vector<io::Trace>& traces, const NamedJointModel& known) {
  if (known.model.channels.empty()) return known.model;
  std::vector<std::string> names(traces.size());
  std::ranges::transform(traces, names.begin(), &io::Trace::name);
  saltus::JointModel ordered{{},
                             known.model.rate,
                             known.model.share,
                             Eigen::MatrixXd(traces.size(), known.model.loadings.cols())};
  for (const std::size_t k : channel_order(known.names, names)) {
    for (Eigen::Index a = 0; a < ordered.loadings.cols(); ++a)
      ordered.loadings(std::ssize(ordered.channels), a) = known.model.loadings(Eigen::Index(k), a);
    ordered.channels.push_back(known.model.channels[k]);
  }
  return ordered;
}

}  // namespace

std::vector<std::size_t> channel_order(const std::vector<std::string>& channels,
                                       const std::vector<std::string>& columns) {
  std::multimap<std::string, std::size_t> places;
  for (std::size_t k = 0; k < channels.size(); ++k) places.emplace(channels[k], k);
  const bool by_name =
      std::ranges::any_of(columns, [&](const std::string& name) { return places.contains(name); });
  if (!by_name && channels.size() != columns.size())
    io::refuse("the model has ", channels.size(), " channels, but the data have ", columns.size());
  std::vector<std::size_t> order;
  for (const std::string& name : columns) {
    if (by_name && !places.contains(name))
      io::refuse("the joint model has no ",
                 std::ranges::count(channels, name) > 0 ? "further " : "", "column ",
                 io::in_quotes(name));
    order.push_back(by_name ? places.extract(places.lower_bound(name)).mapped() : order.size());
  }
  return order;
}

JointEstimate estimate_jointly(const Model& model, const NamedJointModel& known,
                               const io::Recording& data, const Settings& settings,
                               const Progress& progress) {
  saltus::JointModel given = in_order_of(data.traces, known);
  if (given.channels.empty()) given.channels.assign(data.traces.size(), model);
  std::vector<saltus::Column> columns;
  std::vector<std::string> names;
  for (std::size_t k = 0; const io::Trace& trace : data.traces) {
    columns.emplace_back(trace.values);
    names.push_back("column " + io::in_quotes(trace.name));
    if (k == given.channels.size()) continue;
    Model& own = given.channels[k++];
    if (own.noise.errors.empty() != trace.errors.empty() && known.model.rate &&
        !saltus::detail::are_counts(own.noise))
      io::refuse("the joint model was fitted ", trace.errors.empty() ? "with" : "without",
                 " --error");
    own = bound_to(std::move(own), {data.times.values, trace, data.regressors});
    own.time_unit = model.time_unit, own.clock = model.clock;
  }
  saltus::JointDenoised result = saltus::detail::Jointly<Model>::denoise(
      data.times.values, columns, names, denoise_options({}, settings, progress), given);
  JointEstimate joint{
      {}, std::move(result.events), {std::move(result.model)}, std::move(result.notes)};
  for (std::size_t k = 0; const io::Trace& trace : data.traces) {
    joint.channels.push_back(from_denoised(std::move(result.channels[k++]),
                                           {data.times.values, trace, data.regressors}, settings));
    joint.fitted.names.push_back(trace.name);
  }
  return joint;
}

std::vector<Drawing> simulate(const saltus::JointModel& model, io::Index samples, double step,
                              std::uint64_t seed) {
  saltus::JointModel steady = model;
  std::vector<Drawing> drawings(model.channels.size());
  for (std::size_t k = 0; Model & channel : steady.channels)
    leave_out_data(channel, drawings[k++].notes);
  for (std::size_t k = 0; const saltus::Simulation& path :
                          saltus::simulate(steady, saltus::even_times(samples, step), seed)) {
    drawings[k] = {plain(path.time), plain(path.value), plain(path.truth), drawings[k].notes};
    ++k;
  }
  return drawings;
}

Json to_json(const NamedJointModel& joint) {
  const saltus::JointModel& model = joint.model;
  Json json{{"format", 3}, {"joint", {{"share", model.share}}}, {"columns", Json::array()}};
  if (model.rate) json["joint"]["rate"] = *model.rate;
  for (Eigen::Index k = 0; k < std::ssize(model.channels); ++k) {
    Json& column = json["columns"].emplace_back(to_json(model.channels[k]));
    json["format"] = std::max(int(json["format"]), int(column["format"]));
    column["column"] = joint.names.at(k);
    for (Eigen::Index a = 0; a < model.loadings.cols(); ++a)
      column["loadings"].push_back(model.loadings(k, a));
  }
  return json;
}

NamedJointModel joint_model_from_json(const Json& json) try {
  if (json.at("format") != 3 && json.at("format") != 4)
    io::refuse("a joint model has format 3 or 4, but this has ",
               io::in_quotes(json.at("format").dump()));
  const Json& shared = json.at("joint");
  const Json& columns = json.at("columns");
  if (!columns.is_array() || columns.empty()) io::refuse("'columns' must be a list of models");
  NamedJointModel joint{{.share = shared.value("share", 1.0)}};
  saltus::JointModel& model = joint.model;
  if (shared.contains("rate")) model.rate = shared.at("rate").get<double>();
  for (Eigen::Index k = 0; const Json& column : columns) {
    const ModelFile file = model_from_json(column);
    Model& channel = model.channels.emplace_back(file.settled());
    channel.choose_parts = channel.law.kind == saltus::LawKind::automatic;
    if (file.noise_is_factor) channel.noise.errors = {1.0};
    joint.names.push_back(column.value("column", io::concatenate(k + 1)));
    const std::vector<double> loadings = column.value("loadings", std::vector<double>());
    if (k == 0) model.loadings.resize(std::ssize(columns), std::ssize(loadings));
    if (std::ssize(loadings) != model.loadings.cols())
      io::refuse("each column needs as many 'loadings' as the first");
    for (Eigen::Index a = 0; a < model.loadings.cols(); ++a) model.loadings(k, a) = loadings[a];
    ++k;
  }
  return joint;
} catch (const Json::exception& error) {
  io::refuse("it is no joint model: ", error.what());
}

}  // namespace app
