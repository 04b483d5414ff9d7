#include "io/traces.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>

#include "io/clock.hpp"
#include "io/codes.hpp"
#include "io/time_parts.hpp"

namespace io {
namespace {

/// Rows that share a time and differ in a label are separate series more often than repeats.
void refuse_interleaved_series(const Recording& data) {
  const std::vector<double>& times = data.times.values;
  if (data.table.is_binary() ||
      std::ranges::adjacent_find(times, std::greater_equal{}) == times.end())
    return;
  for (Index column = 0; column < data.table.columns(); ++column) {
    if (kind_of(data.table, column) != ColumnKind::text || column == data.roles.label) continue;
    std::map<double, std::string_view> labels;
    for (Index row = 0; row < data.table.rows(); ++row) {
      const std::string_view label = data.table.cell(row, column);
      const std::string_view first =
          labels.try_emplace(times[std::size_t(row)], label).first->second;
      if (first == label || first.empty() || label.empty()) continue;
      refuse("rows with the same time differ in column ", in_quotes(data.table.name(column)), " (",
             in_quotes(first), ", ", in_quotes(label), "); split them with --by ",
             in_quotes(data.table.name(column)), ", pick one series with --where ",
             in_quotes(data.table.name(column) + "=" + std::string(label)),
             ", or treat them as repeats with --pool");
    }
  }
}

/// Without times, nothing else shows that a table holds several series.
void warn_of_stacked_series(Recording& data) {
  constexpr Index least_rows = 10;  // of each, on average
  for (Index column = 0; column < data.table.columns() && !data.table.is_binary(); ++column) {
    if (kind_of(data.table, column) != ColumnKind::text || column == data.roles.label) continue;
    std::set<std::string_view> keys;
    for (Index row = 0;
         row < data.table.rows() && std::ssize(keys) * least_rows <= data.table.rows(); ++row)
      keys.insert(data.table.cell(row, column));
    if (keys.size() < 2 || keys.contains("") || std::ssize(keys) * least_rows > data.table.rows())
      continue;
    const std::string name = data.table.name(column);
    data.warnings.push_back(
        concatenate(in_quotes(name), " has ", keys.size(),
                    " different texts, but all rows are taken as one series; split them with --by ",
                    in_quotes(name), ", or pick one with --where ",
                    in_quotes(name + "=" + std::string(*keys.begin()))));
    return;
  }
}

Recording open(std::string bytes, const Dialect& dialect, const std::vector<Index>& chosen = {}) {
  Notes notes;
  Table table(std::move(bytes), dialect, notes, chosen);
  return {std::move(table), dialect, {}, {}, {}, std::move(notes)};
}

/// Whether the header's start and step give the times: where there are none, or only a count.
bool is_sampled(const Recording& data, const Selection& selection) {
  if (!data.table.layout().sampling || selection.time == "none") return false;
  if (!data.roles.time) return true;
  const std::string name = lower_case(data.table.name(*data.roles.time));
  return lower_case(data.table.unit(*data.roles.time)) == "sequence" ||
         (selection.time.empty() && (name == "index" || name == "sample" || name == "sequence"));
}

std::string unit_of(const Table& table, Index column) {
  const std::string own = unit_in_cells(table, column);
  return own.empty() ? table.unit(column) : own;
}

/// Channels whose times differ are put on all of those.
void merge_times(Recording& data) {
  const std::map<Index, Index>& own = data.table.layout().own_times;
  std::vector<Index> channels = data.roles.values;
  for (const auto* more : {&data.roles.errors, &data.roles.regressors})
    channels.insert(channels.end(), more->begin(), more->end());
  if (!std::ranges::all_of(channels, [&](Index c) { return own.contains(c); }) ||
      data.roles.time != own.at(channels[0]))
    return;
  const Index rows = data.table.rows();
  data.table.merge_own_times(channels);
  if (data.table.rows() > rows)
    data.notes.emplace_back("the channels have times of their own; each is missing at the others'");
}

void warn_of_unread_times(Recording& data) {
  for (Index column = 0; column < data.table.columns() && data.times.axis.unit.empty(); ++column) {
    if (looks_like_times(data.table, column))
      data.warnings.push_back(
          concatenate(in_quotes(data.table.name(column)), " looks like times, but ",
                      in_quotes(data.table.cell(0, column)), " is not understood, so ",
                      data.roles.time ? "the times are " + in_quotes(data.time_name())
                                      : "the steps are taken as equal",
                      "; write it as ISO 8601, or give --time"));
  }
}

/// A column's numbers, less the codes for a missing value that the user or the header gave.
Trace read_column(Recording& data, Index column, bool takes_bounds = false) {
  Trace trace{data.table.name(column), {}, {}, unit_of(data.table, column)};
  trace.values =
      read_numbers(data.table, column, data.dialect, takes_bounds ? &trace.bounds : nullptr);
  for (const double limit : {trace.bounds.lower, trace.bounds.upper}) {
    if (std::isfinite(limit))
      data.notes.push_back(concatenate(in_quotes(trace.name), " is known only to lie ",
                                       limit == trace.bounds.lower ? "below " : "above ",
                                       rounded(limit, Sampling::digits), " in ",
                                       std::ranges::count(trace.values, limit),
                                       " rows, so it is taken as clipped there"));
  }
  for (const double code : data.table.layout().missing) {
    if (const Index count = remove_codes(trace.values, code); count > 0)
      data.notes.push_back(concatenate("the header marks a missing value by ", code, ", and ",
                                       in_quotes(trace.name), " has ", count));
  }
  for (const std::string& mark : data.dialect.missing) {
    if (const std::optional<double> code = parse_either(mark)) remove_codes(trace.values, *code);
  }
  return trace;
}

void warn_of_codes(Recording& data, const Trace& trace) {
  for (const auto& [value, count] : suspected_codes(trace.values)) {
    const bool is_single = std::abs(value) < 1e38 && double(float(value)) == value;
    const std::string code = is_single ? text_of(float(value)) : text_of(value);
    data.warnings.push_back(concatenate(
        in_quotes(trace.name), " is ", code, " in ", count, count == 1 ? " row" : " rows",
        ", far from the rest; if that marks a missing value, give --missing=", code));
  }
}

Trace read_trace(Recording& data, std::size_t k) {
  Trace trace = read_column(data, data.roles.values[k], data.takes_bounds);
  if (data.roles.errors.empty()) return trace;
  Trace errors = read_column(data, data.roles.errors[k]);
  trace.errors = std::move(errors.values);
  const std::optional<double> factor = conversion(errors.unit, trace.unit);
  // An exposure, such as seconds beside counts, has a unit of its own.
  if (!factor && (errors.unit == "%" || (is_unit(errors.unit) && is_unit(trace.unit))))
    refuse("the errors ", in_quotes(with_unit(errors.name, errors.unit)),
           " are not in the unit of ", in_quotes(with_unit(trace.name, trace.unit)),
           ", nor in a known multiple of it");
  for (double& error : trace.errors) error *= factor.value_or(1);
  for (std::size_t row = 0; row < trace.errors.size(); ++row) {
    if (trace.errors[row] > 0 || std::isnan(trace.values[row])) continue;
    refuse(data.table.where(Index(row), data.roles.errors[k]),
           ": an error must be positive, but is ", trace.errors[row]);
  }
  return trace;
}

Trace read_regressor(Recording& data, Index column) {
  Trace regressor = read_column(data, column);
  for (std::size_t row = 0; row < regressor.values.size(); ++row) {
    const auto has_value = [row](const Trace& trace) { return !std::isnan(trace.values[row]); };
    if (!has_value(regressor) && std::ranges::any_of(data.traces, has_value))
      refuse(data.table.where(Index(row), column),
             ": a regressor needs a value wherever the data have one");
  }
  return regressor;
}

}  // namespace

std::string with_unit(const std::string& name, const std::string& unit) {
  const std::string shown = in_quotes(unit);
  return unit.empty() ? name : concatenate(name, " [", shown.substr(1, shown.size() - 2), "]");
}

void read_shown_times(Recording& data, Index first_row) {
  if (!data.roles.time_parts.empty())
    join_time_parts(data.table, data.roles.time_parts, data.dialect);
  merge_times(data);
  if (data.roles.time) {
    data.times = read_times(data.table, *data.roles.time, data.dialect, data.times.axis);
  } else {
    if (!data.dialect.time_zone.empty()) refuse_time_zone();
    data.times = {std::vector<double>(std::size_t(data.table.rows())), {}};
    for (double& time : data.times.values) time = double(first_row++);
  }
  if (!data.times.axis.unit.empty()) data.sampling.reset();
  if (!data.sampling) return;
  for (double& time : data.times.values) {
    time = data.sampling->time_of(time);
    if (!std::isfinite(time)) refuse("the header's start and step give times that are not finite");
  }
}

void read_traces(Recording& data) {
  data.traces.clear();
  data.regressors.clear();
  for (std::size_t k = 0; k < data.roles.values.size(); ++k)
    data.traces.push_back(read_trace(data, k));
  for (const Index column : data.roles.regressors)
    data.regressors.push_back(read_regressor(data, column));
}

std::string Recording::title(std::size_t trace) const {
  return roles.by ? trace_title(key, traces[trace].name, traces.size()) : traces[trace].name;
}

std::string Recording::label(Index row) const {
  return roles.label && row >= 0 && row < table.rows() ? table.text(row, *roles.label) : "";
}

std::string Recording::time_name() const {
  if (sampling) return "time";
  std::string whole;
  for (const Index part : roles.time_parts) whole += (whole.empty() ? "" : " ") + table.name(part);
  if (!whole.empty()) return whole;
  return roles.time ? table.name(*roles.time) : "sample";
}

std::string Recording::time_unit() const {
  if (sampling) return sampling->unit;
  return roles.time && times.axis.unit.empty() ? unit_of(table, *roles.time) : "";
}

void Recording::append_time(std::string& text, Index row) const {
  const double time = times.values[std::size_t(row)];
  if (sampling) {
    text += rounded(time, Sampling::digits);
  } else if (spells_times() && row < table.rows()) {
    text += table.cell(row, roles.time.value());
  } else {
    text += times.axis.format(time);
  }
}

void Recording::add_row(double time) {
  times.values.push_back(time);
  for (std::vector<Trace>* columns : {&traces, &regressors}) {
    for (Trace& trace : *columns) {
      trace.values.push_back(std::nan(""));
      if (!trace.errors.empty()) trace.errors.push_back(std::nan(""));
    }
  }
}

Recording open_recording(std::string bytes, const Dialect& dialect, const Selection& selection) {
  Recording data = open(std::move(bytes), dialect, numbered_columns(selection));
  for (const std::string& condition : selection.where) {
    const std::size_t equals = condition.find('=');
    if (equals == std::string::npos)
      refuse("--where takes COLUMN=TEXT, not ", in_quotes(condition));
    data.table.keep_rows(find_column(data.table, "--where", condition.substr(0, equals)),
                         condition.substr(equals + 1));
  }
  return data;
}

void read_rows(Recording& data, const Selection& selection, const std::string& time_unit) {
  if (is_sampled(data, selection)) data.sampling = data.table.layout().sampling;
  data.times.axis.unit = time_unit;
  read_shown_times(data);
  if (const auto [first, last] = std::ranges::minmax(data.times.values);
      first == last && data.table.rows() > 1 && !selection.pool)
    refuse("the times in ", in_quotes(data.time_name()),
           " all coincide; choose others with --time, or unit steps with --time none");
  if (data.times.axis.origin != 0)
    data.notes.push_back(concatenate("as numbers, the times count from ", data.times.axis.origin));
  if (selection.time.empty()) warn_of_unread_times(data);
  if (!selection.pool) refuse_interleaved_series(data);
  if (!selection.pool && !data.roles.time && !data.sampling && !data.roles.by)
    warn_of_stacked_series(data);
  const ClockRule rule = selection.pool && data.dialect.clock == ClockRule::detect
                             ? ClockRule::sort
                             : data.dialect.clock;
  if (data.roles.time)
    settle_clock(data.table, *data.roles.time, rule, data.times, data.notes, data.warnings);
  read_traces(data);
  for (const Trace& trace : data.traces) warn_of_codes(data, trace);
  for (const Trace& regressor : data.regressors) warn_of_codes(data, regressor);
}

Recording read_recording(std::string bytes, const Dialect& dialect, const Selection& selection,
                         const std::string& time_unit) {
  Recording data = open_recording(std::move(bytes), dialect, selection);
  data.roles = assign_roles(data.table, selection, dialect), data.takes_bounds = true;
  read_rows(data, selection, time_unit);
  return data;
}

Recording read_time_list(std::string bytes, const Recording& data) {
  Recording list = open(std::move(bytes), {.encoding = data.dialect.encoding,
                                           .decimal_mark = data.dialect.decimal_mark,
                                           .date_order = data.dialect.date_order,
                                           .time_zone = data.dialect.time_zone});
  std::vector<Index> named = columns_named(list.table, data.time_name());
  if (named.empty()) named = columns_named(list.table, "time");
  if (named.empty() && list.table.columns() > 1)
    refuse("it has several columns, and none is called 'time'");
  const Index column = named.empty() ? 0 : named[0];
  list.roles.time = column;
  list.times = read_times(list.table, column, list.dialect, data.times.axis);
  if (list.times.axis.unit.empty() != data.times.axis.unit.empty()) {
    refuse("its times and the data's must be both dates or both numbers");
  }
  settle_clock(list.table, column, ClockRule::sort, list.times, list.notes, list.warnings);
  double previous = -std::numeric_limits<double>::infinity();
  for (double& time : list.times.values)
    previous = time = data.times.axis.unwrapped(time, previous);
  return list;
}

}  // namespace io
