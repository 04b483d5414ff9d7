#include <map>
#include <string>

#include "binding/module.hpp"
#include "binding/monitor.hpp"
#include "io/groups.hpp"

namespace binding {
namespace {

using Words = std::vector<std::string>;

/// Sets the target if a name is given.
template <std::copyable T>
void choose(const nb::dict& options, const char* key, const std::map<std::string, T>& choices,
            T& target) {
  const auto name = nb::cast<std::string>(options[key]);
  if (name.empty()) return;
  Words known;
  for (const auto& [word, value] : choices) known.push_back(word);
  if (!choices.contains(name))
    io::refuse(key, " is one of ", io::joined(known), "; not ", io::in_quotes(name));
  target = choices.at(name);
}

io::Dialect dialect_of(const nb::dict& options) {
  const auto text = [&](const char* key) { return nb::cast<std::string>(options[key]); };
  io::Dialect dialect{.encoding = text("encoding"),
                      .skip = io::line_count("skip", text("skip")),
                      .missing = nb::cast<Words>(options["missing"]),
                      .time_zone = text("time_zone")};
  if (!text("header").empty()) dialect.header = io::header_line(text("header"));
  choose(options, "delimiter", io::delimiter_names(), dialect.delimiter);
  choose(options, "decimal", io::decimal_names(), dialect.decimal_mark);
  choose(options, "date_order", io::date_order_names(), dialect.date_order);
  choose(options, "clock", io::clock_names(), dialect.clock);
  return dialect;
}

io::Selection selection_of(const nb::dict& options) {
  const auto words = [&](const char* key) { return nb::cast<Words>(options[key]); };
  io::Selection selection{"",
                          words("column"),
                          words("error"),
                          words("where"),
                          nb::cast<bool>(options["pool"]),
                          words("regressor")};
  for (const std::string& name : words("time")) selection.add_time(name);
  selection.by = nb::cast<std::string>(options["by"]);
  selection.label = nb::cast<std::string>(options["label"]);
  return selection;
}

/// A file's names need not be UTF-8.
nb::object text_of(const std::string& bytes) {
  return nb::bytes(bytes.data(), bytes.size()).attr("decode")("utf-8", "replace");
}

nb::list texts_of(const Words& remarks) {
  nb::list texts;
  for (const std::string& remark : remarks) texts.append(text_of(remark));
  return texts;
}

nb::object array_of(std::vector<double>& numbers) {
  if (numbers.empty()) return nb::none();
  using Numbers = std::vector<double>;
  auto* const kept = new Numbers(std::move(numbers));
  const nb::capsule owner(kept, [](void* held) noexcept { delete static_cast<Numbers*>(held); });
  return nb::cast(nb::ndarray<nb::numpy, double>(kept->data(), {kept->size()}, owner));
}

nb::list columns_of(std::vector<io::Trace>& traces) {
  nb::list columns;
  for (io::Trace& trace : traces)
    columns.append(nb::make_tuple(text_of(trace.name), array_of(trace.values),
                                  array_of(trace.errors), text_of(trace.unit)));
  return columns;
}

nb::dict result_of(io::Recording& data) {
  const io::TimeAxis& axis = data.times.axis;
  nb::dict result;
  result["time_name"] = text_of(io::with_unit(data.time_name(), data.time_unit()));
  result["unit"] = axis.unit;
  result["origin_day"] = axis.origin_day;
  result["has_days"] = axis.has_days;
  result["has_zone"] = axis.has_zone;
  nb::list shifts;
  const auto [first, last] = std::ranges::minmax(data.times.values);
  for (const auto& [from, offset] : axis.local_clock(first, last))
    shifts.append(nb::make_tuple(from, offset));
  result["shifts"] = shifts;
  result["times"] = array_of(data.times.values);
  nb::list bounds;
  for (const io::Trace& trace : data.traces)
    bounds.append(nb::make_tuple(trace.bounds.lower, trace.bounds.upper));
  result["bounds"] = bounds;
  result["traces"] = columns_of(data.traces);
  result["regressors"] = columns_of(data.regressors);
  result["notes"] = texts_of(data.notes);
  result["warnings"] = texts_of(data.warnings);
  result["key"] = text_of(data.key);
  Words labels;
  for (io::Index row = 0; data.roles.label && row < data.table.rows(); ++row)
    labels.push_back(data.label(row));
  result["labels"] = texts_of(labels);
  return result;
}

/// The groups, and why any others could not be read.
nb::tuple read_file(const nb::bytes& content, const nb::dict& options) {
  const io::Dialect dialect = dialect_of(options);
  const io::Selection selection = selection_of(options);
  const std::string_view bytes(content.c_str(), content.size());
  io::Groups groups =
      without_gil([&] { return io::read_groups(std::string(bytes), dialect, selection); });
  nb::list all;
  for (io::Recording& data : groups.all) {
    data.notes.insert(data.notes.end(), groups.notes.begin(), groups.notes.end());
    all.append(result_of(data));
  }
  return nb::make_tuple(all, texts_of(groups.failures));
}

}  // namespace

void bind_reader(nb::module_& module) { module.def("read", read_file); }

}  // namespace binding
