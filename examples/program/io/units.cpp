#include "io/units.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <utility>
#include <vector>

#include "io/numbers.hpp"
#include "io/text.hpp"

namespace io {
namespace {

using Multiple = std::pair<std::string_view, double>;

/// Each way to read a unit as a multiple of another.
std::vector<Multiple> multiples_in(std::string_view unit) {
  static const std::map<std::string_view, double> prefixes{
      {"p", 1e-12}, {"n", 1e-9},    {"u", 1e-6},    {"\u00B5", 1e-6}, {"\u03BC", 1e-6}, {"m", 1e-3},
      {"c", 1e-2},  {"h", 1e2},     {"k", 1e3},     {"K", 1e3},       {"M", 1e6},       {"G", 1e9},
      {"T", 1e12},  {"Ki", 0x1p10}, {"Mi", 0x1p20}, {"Gi", 0x1p30},   {"Ti", 0x1p40}};
  static const std::map<std::string_view, double> seconds{
      {"sec", 1}, {"min", 60}, {"mins", 60}, {"h", 3600}, {"hour", 3600}, {"hours", 3600}};
  if (seconds.contains(unit)) return {{"s", seconds.at(unit)}};
  std::vector<Multiple> all{{unit, 1}};
  for (const auto& [prefix, factor] : prefixes) {
    if (unit.starts_with(prefix) && unit.size() > prefix.size())
      all.emplace_back(unit.substr(prefix.size()), factor);
  }
  return all;
}

}  // namespace

bool is_unit(std::string_view cell) {
  if (cell.starts_with('(') || cell.starts_with('[') || cell.starts_with("°")) return true;
  constexpr std::string_view symbols =
      " s m g V A W Hz Pa N Ohm Ω S F J l L bar mol B iB b bps Wh VA ";
  for (const std::string_view prefix :
       {"", "p", "n", "u", "µ", "m", "c", "h", "k", "K", "M", "G", "T", "μ"}) {
    if (cell.starts_with(prefix) && is_listed(cell.substr(prefix.size()), symbols)) return true;
  }
  return is_listed(
      lower_case(cell),
      " % k c h min sec second seconds volt volts ampere amperes amp amps watt ohm degc "
      "degf deg ppm ppb rpm psi db m/s m/s2 m/s^2 km/h m3/s w/m2 sequence "
      "yr mo dy hr mn mins hour hours degt ft nmi mph dbm lux bpm req/s ops/s $ € £ ");
}

std::optional<Quantity> split_quantity(std::string_view cell) {
  constexpr std::size_t longest = 12;  // bytes of a unit
  for (const std::string_view currency : {"$", "€", "£"}) {
    if (cell.starts_with(currency) && is_number(trimmed(cell.substr(currency.size()))))
      return Quantity{trimmed(cell.substr(currency.size())), currency};
  }
  // A unit may end in a power, as m/s2 does.
  const bool has_power = cell.size() > 2 && !is_number(cell) && is_letter(cell[cell.size() - 2]) &&
                         (cell.back() == '2' || cell.back() == '3');
  const std::size_t last =
      cell.substr(0, cell.size() - std::size_t(has_power)).find_last_of("0123456789");
  if (last == std::string_view::npos) return std::nullopt;
  std::string_view unit = trimmed(cell.substr(last + 1));
  for (const std::string_view blank : {"\u00A0", "\u202F"})
    unit.remove_prefix(unit.starts_with(blank) ? blank.size() : 0);
  if (unit.empty() || unit.size() > longest ||
      std::string_view(".,-)").find(unit[0]) != std::string_view::npos ||
      !is_number(cell.substr(0, last + 1)))
    return std::nullopt;
  return Quantity{cell.substr(0, last + 1), unit};
}

std::optional<double> conversion(std::string_view from, std::string_view to) {
  if (from == to) return 1;
  for (const auto& [base, factor] : multiples_in(from)) {
    for (const auto& [other, divisor] : multiples_in(to)) {
      if (base == other) return factor / divisor;
    }
  }
  return std::nullopt;
}

}  // namespace io
