#include "io/traces.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "io/numbers.hpp"

namespace io {
namespace {

std::string list_of(const Table& table, const std::vector<Index>& columns) {
  std::vector<std::string> names;
  for (const Index column : columns) {
    names.push_back(names.size() < 12 ? in_quotes(table.name(column)) : "...");
    if (names.size() > 12) break;
  }
  return joined(names);
}

template <std::predicate<Index> Test>
std::vector<Index> columns_where(const Table& table, const Test& test) {
  std::vector<Index> columns;
  for (Index column = 0; column < table.columns(); ++column) {
    if (test(column)) columns.push_back(column);
  }
  return columns;
}

std::vector<Index> columns_named(const Table& table, std::string_view name) {
  if (table.layout().names.empty()) return {};
  auto exact =
      columns_where(table, [&](Index c) { return table.layout().names[std::size_t(c)] == name; });
  if (!exact.empty()) return exact;
  return columns_where(table, [&](Index c) {
    return lower_case(table.layout().names[std::size_t(c)]) == lower_case(name);
  });
}

Index find_column(const Table& table, const std::string& flag, std::string_view name) {
  const std::vector<Index> named = columns_named(table, trimmed(name));
  if (named.size() == 1) return named[0];
  if (named.size() > 1)
    refuse(flag, ": ", named.size(), " columns are called ", in_quotes(name),
           "; give a number from 1");
  const double number = parse_number(name, '.').value_or(0);
  if (number >= 1 && number <= double(table.columns()) && number == std::floor(number))
    return Index(number) - 1;
  refuse(flag, ": there is no column ", in_quotes(name), "; the file has ",
         list_of(table, columns_where(table, [](Index) { return true; })));
}

bool is_monotone(const Table& table, Index column, const Dialect& dialect) {
  const std::vector<double> values = read_numbers(table, column, dialect);
  const auto never = [&](const auto& order) {
    return std::ranges::adjacent_find(values, [&](double a, double b) { return !order(a, b); }) ==
           values.end();
  };
  return never(std::less_equal{}) || never(std::greater_equal{});
}

/// Among `spare` columns: one with a name for time, else the only dates, else an ordered first.
std::optional<Index> guess_time(const Table& table, const std::vector<Index>& spare,
                                const Dialect& dialect) {
  const auto is_spare = [&](Index c) { return std::ranges::binary_search(spare, c); };
  const auto dates = columns_where(
      table, [&](Index c) { return is_spare(c) && kind_of(table, c) == ColumnKind::dates; });
  if (dates.size() > 1)
    refuse("several columns hold times (", list_of(table, dates), "); choose one with --time");
  for (const Index column : columns_named(table, "time")) {
    if (is_spare(column)) return column;
  }
  if (dates.size() == 1) return dates[0];
  constexpr std::array<std::string_view, 6> names{"time", "t", "date", "timestamp", "mjd", "jd"};
  for (const Index column : spare) {
    const std::string name = lower_case(table.name(column));
    if (std::ranges::find(names, name.substr(0, name.find_first_of(" _(["))) != names.end())
      return column;
  }
  if (!spare.empty() && spare[0] == 0 && is_monotone(table, 0, dialect)) return 0;
  return std::nullopt;
}

Roles assign_roles(const Table& table, const Selection& selection, const Dialect& dialect) {
  Roles roles;
  const bool all =
      selection.values == std::vector<std::string>{"all"} && columns_named(table, "all").empty();
  for (const std::string& name : selection.values) {
    if (!all) roles.values.push_back(find_column(table, "--column", name));
  }
  for (const std::string& name : selection.errors)
    roles.errors.push_back(find_column(table, "--error", name));
  for (const std::string& name : selection.regressors)
    roles.regressors.push_back(find_column(table, "--regressor", name));
  if (!selection.time.empty() && selection.time != "none")
    roles.time = find_column(table, "--time", selection.time);
  if (selection.values.empty() && !columns_named(table, "value").empty()) {
    roles.values = {find_column(table, "--column", "value")};
  }
  const auto spare = [&] {
    return columns_where(table, [&](Index c) {
      const ColumnKind kind = kind_of(table, c);
      return (kind == ColumnKind::numbers || kind == ColumnKind::dates) && c != roles.time &&
             std::ranges::count(roles.values, c) + std::ranges::count(roles.errors, c) +
                     std::ranges::count(roles.regressors, c) ==
                 0;
    });
  };
  if (selection.time.empty() && spare().size() > (roles.values.empty() ? 1U : 0U)) {
    roles.time = guess_time(table, spare(), dialect);
  }
  if (selection.time.empty() && !roles.time && !columns_named(table, "time").empty() &&
      table.columns() > 1) {
    roles.time = find_column(table, "--time", "time");  // its bad cells are then reported
  }
  if (roles.values.empty()) {
    roles.values = spare();
    if (table.columns() == 2 && roles.values == std::vector<Index>{0} && !roles.time &&
        selection.time.empty() && roles.errors.empty() && roles.regressors.empty() &&
        (kind_of(table, 0) == ColumnKind::dates || is_monotone(table, 0, dialect))) {
      roles = {0, {1}, {}};  // the second column's bad cells are then reported
    }
    if (table.columns() == 2 && roles.time && roles.values.empty())
      roles.values = {1 - *roles.time};
    std::erase_if(roles.values, [&](Index c) { return kind_of(table, c) == ColumnKind::dates; });
    if (roles.values.empty())
      refuse("no column holds values; name one with --column to see which cell is at fault");
    if (roles.values.size() > 1 && !all) {
      refuse("several columns could be the values (", list_of(table, roles.values),
             "); choose with --column", roles.time ? "" : ", and the times with --time");
    }
  }
  if (!roles.errors.empty() && roles.errors.size() != roles.values.size()) {
    refuse("there are ", roles.values.size(), " value columns but ", roles.errors.size(),
           " --error columns");
  }
  return roles;
}

/// Rows that share a time and differ in a label are separate series more often than repeats.
void refuse_interleaved_series(const Recording& data) {
  const std::vector<double>& times = data.times.values;
  if (data.table.is_binary() ||
      std::ranges::adjacent_find(times, std::greater_equal{}) == times.end())
    return;
  for (const Index column : columns_where(
           data.table, [&](Index c) { return kind_of(data.table, c) == ColumnKind::text; })) {
    std::map<double, std::string_view> labels;
    for (Index row = 0; row < data.table.rows(); ++row) {
      const std::string_view label = data.table.cell(row, column);
      const std::string_view first =
          labels.try_emplace(times[std::size_t(row)], label).first->second;
      if (first == label || first.empty() || label.empty()) continue;
      refuse("rows with the same time differ in column ", in_quotes(data.table.name(column)), " (",
             in_quotes(first), ", ", in_quotes(label), "); pick one series with --where ",
             in_quotes(data.table.name(column) + "=" + std::string(label)),
             ", or treat them as repeats with --pool");
    }
  }
}

Recording open(std::string bytes, const Dialect& dialect) {
  Notes notes;
  Table table(std::move(bytes), dialect, notes);
  return {std::move(table), dialect, {}, {}, {}, std::move(notes)};
}

Trace read_trace(const Recording& data, std::size_t k) {
  const Index column = data.roles.values[k];
  Trace trace{data.table.name(column), read_numbers(data.table, column, data.dialect), {}};
  if (data.roles.errors.empty()) return trace;
  trace.errors = read_numbers(data.table, data.roles.errors[k], data.dialect);
  for (std::size_t row = 0; row < trace.errors.size(); ++row) {
    if (trace.errors[row] > 0 || std::isnan(trace.values[row])) continue;
    refuse(data.table.where(Index(row), data.roles.errors[k]),
           ": an error must be positive, but is ", trace.errors[row]);
  }
  return trace;
}

Trace read_regressor(const Recording& data, Index column) {
  Trace regressor{data.table.name(column), read_numbers(data.table, column, data.dialect), {}};
  for (std::size_t row = 0; row < regressor.values.size(); ++row) {
    const auto has_value = [row](const Trace& trace) { return !std::isnan(trace.values[row]); };
    if (!has_value(regressor) && std::ranges::any_of(data.traces, has_value))
      refuse(data.table.where(Index(row), column),
             ": a regressor needs a value wherever the data have one");
  }
  return regressor;
}

}  // namespace

void read_traces(Recording& data) {
  data.traces.clear();
  data.regressors.clear();
  for (std::size_t k = 0; k < data.roles.values.size(); ++k)
    data.traces.push_back(read_trace(data, k));
  for (const Index column : data.roles.regressors)
    data.regressors.push_back(read_regressor(data, column));
}

void Recording::append_time(std::string& text, Index row) const {
  if (roles.time && !table.is_binary()) {
    text += table.cell(row, *roles.time);
  } else {
    append_number(text, times.values[std::size_t(row)]);
  }
}

Recording read_recording(std::string bytes, const Dialect& dialect, const Selection& selection,
                         const std::string& time_unit) {
  Recording data = open(std::move(bytes), dialect);
  for (const std::string& condition : selection.where) {
    const std::size_t equals = condition.find('=');
    if (equals == std::string::npos)
      refuse("--where takes COLUMN=TEXT, not ", in_quotes(condition));
    data.table.keep_rows(find_column(data.table, "--where", condition.substr(0, equals)),
                         condition.substr(equals + 1));
  }
  data.roles = assign_roles(data.table, selection, dialect);
  if (data.roles.time) {
    data.times = read_times(data.table, *data.roles.time, data.dialect, {time_unit});
  } else {
    data.times.values.resize(std::size_t(data.table.rows()));
    std::iota(data.times.values.begin(), data.times.values.end(), 0.0);
  }
  if (!selection.pool) refuse_interleaved_series(data);
  read_traces(data);
  return data;
}

Recording read_time_list(std::string bytes, const Recording& data) {
  Recording list = open(std::move(bytes), {.encoding = data.dialect.encoding,
                                           .decimal_mark = data.dialect.decimal_mark,
                                           .date_order = data.dialect.date_order});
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
  return list;
}

}  // namespace io
