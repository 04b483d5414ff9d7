#include "io/roles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "io/time_parts.hpp"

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

bool is_monotone(const std::vector<double>& values) {
  const auto never = [&](const auto& order) {
    return std::ranges::adjacent_find(values, [&](double a, double b) { return !order(a, b); }) ==
           values.end();
  };
  return never(std::less_equal{}) || never(std::greater_equal{});
}

/// "2 days" is as often a value as a time.
bool holds_dates(const Table& table, Index column) {
  return kind_of(table, column) == ColumnKind::dates &&
         (table.is_binary() || !split_quantity(table.cell(0, column)));
}

/// The first column beyond any notes that an instrument wrote beside its first rows.
Index first_data_column(const Table& table, const Roles& roles) {
  if (roles.by == 0) return 1;
  if (table.is_binary() || kind_of(table, 0) != ColumnKind::text) return 0;
  Index first = 0;
  while (first < table.columns() && table.cell(table.rows() - 1, first).empty()) ++first;
  return first > 1 && first < table.columns() ? first : 0;
}

/// A column that divides the first one's whole numbers, `coarse`, as a decimal date does the years.
std::optional<Index> finer_time(const Table& table, const std::vector<Index>& spare,
                                const std::vector<double>& coarse, const Dialect& dialect) {
  if (std::ranges::adjacent_find(coarse) == coarse.end() || table.is_binary()) return std::nullopt;
  for (const Index column : std::span(spare).subspan(1)) {
    Index row = 0;
    while (row < table.rows() &&
           std::floor(parse_either(table.cell(row, column)).value_or(std::nan(""))) ==
               coarse[std::size_t(row)])
      ++row;
    if (row == table.rows() && is_monotone(read_numbers(table, column, dialect))) return column;
  }
  return std::nullopt;
}

/// Where the columns have no order: the only one whose numbers have, or that is also named so.
std::optional<Index> only_ordered(const Table& table, std::vector<Index> spare,
                                  const Dialect& dialect) {
  std::erase_if(spare, [&](Index c) { return !is_monotone(read_numbers(table, c, dialect)); });
  const auto named = std::ranges::find_if(
      spare, [&](Index c) { return is_listed(lower_case(table.name(c)), " ts epoch x "); });
  if (named != spare.end()) return *named;
  if (spare.size() > 1)
    refuse("several keys could be the time (", list_of(table, spare), "); choose one with --time");
  return spare.empty() ? std::nullopt : std::optional(spare[0]);
}

/// Among `spare` columns: one with a name for time, else the only dates, else an ordered first.
/// None of them is constant.
std::optional<Index> guess_time(const Table& table, std::vector<Index> spare,
                                const Dialect& dialect, const Roles& roles) {
  const bool starts_the_data = !spare.empty() && spare[0] == first_data_column(table, roles);
  const Index first_spare = spare.empty() ? 0 : spare[0];
  std::erase_if(spare, [&](Index c) { return is_constant(table, c); });
  std::vector<Index> dates = spare;
  std::erase_if(dates, [&](Index c) { return !holds_dates(table, c); });
  if (dates.size() > 1)
    refuse("several columns hold times (", list_of(table, dates), "); choose one with --time");
  for (const Index column : columns_named(table, "time")) {
    if (!std::ranges::binary_search(spare, column)) continue;
    if (!dates.empty() && dates[0] != column && !is_monotone(read_numbers(table, column, dialect)))
      refuse(list_of(table, {dates[0], column}), " make no time together; choose with --time");
    return column;
  }
  if (dates.size() == 1) return dates[0];
  constexpr std::array<std::string_view, 6> names{"time", "t", "date", "timestamp", "mjd", "jd"};
  for (const Index column : spare) {
    const std::string name = lower_case(table.name(column));
    if (std::ranges::find(names, name.substr(0, name.find_first_of(" _(["))) != names.end())
      return column;
  }
  for (const Index column : spare) {
    if (kind_of(table, column) == ColumnKind::dates &&
        is_monotone(read_numbers(table, column, dialect)))
      return column;
  }
  if (table.layout().is_unordered) return only_ordered(table, spare, dialect);
  if (spare.empty() || !starts_the_data || (spare[0] != first_spare && spare.size() < 2))
    return std::nullopt;
  // A first column in seconds is the time, whether or not it wraps.
  const std::string unit = lower_case(table.unit(spare[0]));
  if (unit == "s" || unit == "ms" || unit.starts_with("sec") || unit == "sequence") return spare[0];
  const std::vector<double> first = read_numbers(table, spare[0], dialect);
  if (!is_monotone(first)) return std::nullopt;
  return finer_time(table, spare, first, dialect).value_or(spare[0]);
}

/// The format's own column of times for the chosen values.
std::optional<Index> declared_time(const Table& table, const std::vector<Index>& values) {
  const std::vector<Index>& times = table.layout().time_columns;
  if (const auto& own = table.layout().own_times; !values.empty() && own.contains(values[0]))
    return own.at(values[0]);
  if (times.empty() || std::ranges::count(values, times[0]) > 0) return std::nullopt;
  const auto after = std::ranges::upper_bound(times, values.empty() ? 0 : values[0]);
  return after == times.begin() ? times[0] : *std::prev(after);
}

/// Several columns are the time if no other holds it whole.
void seek_time(const Table& table, const std::vector<Index>& spare, const Dialect& dialect,
               Roles& roles) {
  const std::vector<Index> parts = time_parts_among(table, spare);
  const bool has_whole = !parts.empty() && std::ranges::any_of(spare, [&](Index c) {
    return std::ranges::count(parts, c) == 0 && !is_constant(table, c) &&
           (kind_of(table, c) == ColumnKind::dates ||
            is_listed(lower_case(table.name(c)), " time t timestamp mjd jd "));
  });
  const bool has_finer = !parts.empty() && parts[0] == spare[0] &&
                         kind_of(table, parts[0]) == ColumnKind::numbers &&
                         finer_time(table, spare, read_numbers(table, parts[0], dialect), dialect);
  if (!parts.empty() && !has_whole && !has_finer &&
      (parts.size() < spare.size() || !roles.values.empty())) {
    roles.time = parts[0], roles.time_parts = parts;
  } else {
    roles.time = guess_time(table, spare, dialect, roles);
  }
}

}  // namespace

std::vector<Index> columns_named(const Table& table, std::string_view name) {
  if (table.layout().names.empty()) return {};
  const std::vector<std::string>& names = table.layout().names;
  const std::string lower = lower_case(name);
  auto found = columns_where(table, [&](Index c) { return names[std::size_t(c)] == name; });
  for (const auto& [column, alias] :
       found.empty() ? table.layout().aliases : std::map<Index, std::string>()) {
    if (lower_case(alias) == lower) found.push_back(column);
  }
  if (found.empty())
    found =
        columns_where(table, [&](Index c) { return lower_case(names[std::size_t(c)]) == lower; });
  return found;
}

Index find_column(const Table& table, const std::string& flag, std::string_view name) {
  std::vector<Index> named = columns_named(table, trimmed(name));
  const double number = parse_number(name, '.').value_or(0);
  if (named.empty() && number >= 1 && number <= double(table.columns()) &&
      number == std::floor(number))
    return Index(number) - 1;
  const std::string lower = lower_case(trimmed(name));
  if (named.empty()) {
    named = columns_where(table, [&](Index c) {
      const std::string own = lower_case(table.name(c));
      return !lower.empty() &&
             (trimmed(std::string_view(own).substr(0, own.find_first_of("(["))) == lower ||
              lower_case(table.unit(c)) == lower);
    });
  }
  if (named.size() == 1) return named[0];
  if (named.size() > 1)
    refuse(flag, ": ", named.size(), " columns are called ", in_quotes(name),
           "; give a number from 1");
  refuse(flag, ": there is no column ", in_quotes(name), "; the file has ",
         list_of(table, columns_where(table, [](Index) { return true; })),
         table.is_binary() ? "" : layout_flags);
}

std::vector<Index> numbered_columns(const Selection& selection) {
  std::vector<std::string> names = selection.values;
  names.push_back(selection.time);
  std::vector<Index> columns;
  for (const std::string& name : names) {
    const double number = parse_number(name, '.').value_or(0);
    if (number < 1 || number > double(most_columns)) return {};
    columns.push_back(Index(number) - 1);
  }
  return columns;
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
  if (!selection.by.empty()) roles.by = find_column(table, "--by", selection.by);
  if (!selection.label.empty()) roles.label = find_column(table, "--label", selection.label);
  if (!selection.time.empty() && selection.time != "none")
    roles.time = find_column(table, "--time", selection.time);
  if (roles.time && !selection.more_times.empty()) roles.time_parts = {*roles.time};
  for (const std::string& name : selection.more_times)
    roles.time_parts.push_back(find_column(table, "--time", name));
  if (selection.values.empty() && !columns_named(table, "value").empty()) {
    roles.values = {find_column(table, "--column", "value")};
  }
  if (selection.time.empty()) roles.time = declared_time(table, roles.values);
  // A recording's channels hold no times.
  const bool seeks_time =
      selection.time.empty() && !roles.time && !(table.is_binary() && table.layout().sampling);
  const auto spare = [&, first = first_data_column(table, roles)] {
    return columns_where(table, [&](Index c) {
      const ColumnKind kind = kind_of(table, c);
      return c >= first && std::ranges::count(table.layout().time_columns, c) == 0 &&
             (kind == ColumnKind::numbers || kind == ColumnKind::dates) && c != roles.time &&
             c != roles.by && std::ranges::count(roles.time_parts, c) == 0 &&
             std::ranges::count(roles.values, c) + std::ranges::count(roles.errors, c) +
                     std::ranges::count(roles.regressors, c) ==
                 0;
    });
  };
  if (seeks_time && spare().size() > (roles.values.empty() ? 1U : 0U)) {
    seek_time(table, spare(), dialect, roles);
  }
  if (const std::vector<Index> named = columns_named(table, "time");
      seeks_time && !roles.time && !named.empty() && table.columns() > 1 &&
      std::ranges::count(roles.values, named[0]) == 0) {
    roles.time = find_column(table, "--time", "time");  // its bad cells are then reported
  }
  if (roles.values.empty()) {
    roles.values = spare();
    std::erase(roles.values, roles.label);
    if (table.columns() == 2 && roles.values == std::vector<Index>{0} && !roles.time &&
        seeks_time && roles.errors.empty() && roles.regressors.empty() && !roles.by &&
        !roles.label && !is_constant(table, 0) &&
        (kind_of(table, 0) == ColumnKind::dates || is_monotone(read_numbers(table, 0, dialect)))) {
      roles = {0, {1}, {}};  // the second column's bad cells are then reported
    }
    if (table.columns() == 2 && roles.time && roles.values.empty())
      roles.values = {1 - *roles.time};
    std::erase_if(roles.values, [&](Index c) { return holds_dates(table, c); });
    const auto never_changes = [&](Index c) { return is_constant(table, c); };
    const Index rest =
        table.columns() - std::max(std::ssize(roles.time_parts), Index(roles.time.has_value()));
    if (!all && rest > 1 + std::ssize(roles.errors) + std::ssize(roles.regressors))
      std::erase_if(roles.values, never_changes);
    if (roles.values.empty())
      refuse_layout("no column holds values; name one with --column to see which cell is at fault");
    if (roles.values.size() > 1 && !all) {
      refuse("several columns could be the values (", list_of(table, roles.values),
             "); choose with --column",
             roles.time || table.layout().sampling ? "" : ", and the times with --time",
             table.is_binary() || !table.layout().names.empty() ? "" : layout_flags);
    }
  }
  if (selection.time.empty() && !table.layout().own_times.empty())
    roles.time = declared_time(table, roles.values);
  if (!roles.errors.empty() && roles.errors.size() != roles.values.size()) {
    refuse("there are ", roles.values.size(), " value columns but ", roles.errors.size(),
           " --error columns");
  }
  return roles;
}

}  // namespace io
