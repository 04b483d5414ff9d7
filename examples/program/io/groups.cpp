#include "io/groups.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>
#include <utility>

namespace io {
namespace {

/// The rows of each text in a column.
std::vector<std::vector<Index>> rows_by_text(const Table& table, Index column) {
  std::map<std::string, std::size_t> places;
  std::vector<std::vector<Index>> groups;
  for (Index row = 0; row < table.rows(); ++row) {
    const auto [place, is_new] = places.try_emplace(table.text(row, column), groups.size());
    (is_new ? groups.emplace_back() : groups[place->second]).push_back(row);
  }
  return groups;
}

/// Those of the longest group that settles them, since only within a group do times run on.
Roles common_roles(const Recording& whole, std::vector<std::vector<Index>> groups,
                   const Selection& selection) {
  constexpr std::size_t most_tried = 3;
  std::ranges::stable_sort(groups, std::greater{}, &std::vector<Index>::size);
  for (std::size_t k = 0; k < std::min(groups.size(), most_tried); ++k) {
    try {
      return assign_roles(whole.table.with_rows(groups[k]), selection, whole.dialect);
    } catch (const std::invalid_argument&) {  // NOLINT(*-empty-catch): the first is told below
    }
  }
  return assign_roles(whole.table.with_rows(groups[0]), selection, whole.dialect);
}

}  // namespace

Groups read_groups(std::string bytes, const Dialect& dialect, const Selection& selection,
                   const std::string& time_unit) {
  Groups groups;
  if (selection.by.empty()) {
    groups.all.push_back(read_recording(std::move(bytes), dialect, selection, time_unit));
    return groups;
  }
  Recording whole = open_recording(std::move(bytes), dialect, selection);
  const Index by = find_column(whole.table, "--by", selection.by);
  const std::vector<std::vector<Index>> rows = rows_by_text(whole.table, by);
  const Roles roles = common_roles(whole, rows, selection);
  const auto read_all = [&](const std::string& unit) {
    groups = {.notes = whole.notes};
    for (const std::vector<Index>& own : rows) {
      Recording data{.table = whole.table.with_rows(own),
                     .dialect = whole.dialect,
                     .roles = roles,
                     .key = whole.table.text(own[0], by),
                     .takes_bounds = true};
      try {
        read_rows(data, selection, unit);
        groups.all.push_back(std::move(data));
      } catch (const std::invalid_argument& error) {
        groups.failures.push_back(concatenate(in_quotes(data.key), ": ", error.what()));
      }
    }
  };
  read_all(time_unit);
  if (groups.all.empty()) refuse(groups.failures[0]);
  for (const std::string finest : {"seconds", "days", "months"}) {
    const auto count = std::ranges::count(groups.all, finest,
                                          [](const Recording& one) { return one.times.axis.unit; });
    if (count > 0 && count < std::ssize(groups.all)) read_all(finest);
    if (count > 0) break;
  }
  return groups;
}

}  // namespace io
