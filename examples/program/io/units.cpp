#include "io/units.hpp"

#include <cmath>
#include <map>
#include <string>

#include "io/records.hpp"

namespace io {
namespace {

/// A unit is `factor` times 10 to the `exponent` of its base.
struct Scale {
  std::string base;
  double factor = 1;
  int exponent = 0;
};

/// The closed table. A unit takes only the prefixes in use, so that MS or ML in capitals is none.
std::map<std::string, Scale, std::less<>> unit_table() {
  struct Row {
    std::string_view names, prefixes;
    Scale scale{};  // without a base, each name is its own
    int power = 1;
  };
  const std::initializer_list<Row> rows{{"s sec", "p n u m", {"s"}},
                                        {"secs second seconds", "", {"s"}},
                                        {"min mins minute minutes", "", {"s", 60}},
                                        {"h hr hour hours", "", {"s", 3600}},
                                        {"d day days", "", {"s", 86400}},
                                        {"m", "p n u m c d k"},
                                        {"m2 m^2 m²", "u m c d k", {"m2"}, 2},
                                        {"m3 m^3 m³", "u m c d k", {"m3"}, 3},
                                        {"l L", "p n u m c d h k", {"m3", 1, -3}},
                                        {"Volt Volts volt volts", "", {"V"}},
                                        {"Ohm ohm Ω", "u m k K M G", {"Ohm"}},
                                        {"g", "p n u m k"},
                                        {"A V Ah bar K rad Sv Gy lx", "p n u m k K"},
                                        {"S F H C T M mol U IU Eq", "p n u m"},
                                        {"W Wh VA var Hz N Nm J eV Bq", "p n u m k K M G T"},
                                        {"Pa", "u m h k K M G"},
                                        {"B b bit bps Bps", "k K M G T P Ki Mi Gi Ti Pi"},
                                        {"cal Da rpm psi req ops", "k K M"}};
  const std::map<std::string, int> exponents{{"p", -12}, {"n", -9}, {"u", -6}, {"m", -3}, {"c", -2},
                                             {"d", -1},  {"h", 2},  {"k", 3},  {"K", 3},  {"M", 6},
                                             {"G", 9},   {"T", 12}, {"P", 15}};
  std::map<std::string, Scale, std::less<>> table;
  for (const auto& [names, prefixes, scale, power] : rows) {
    for (const std::string& name : cells_of(names, blanks)) {
      const Scale own = table[name] = scale.base.empty() ? Scale{name} : scale;
      for (const std::string& prefix : cells_of(prefixes, blanks)) {
        const int exponent = power * exponents.at(prefix.substr(0, 1));
        const Scale scaled = table[prefix + name] =
            prefix.ends_with('i') ? Scale{own.base, std::pow(1024, exponent / 3.0)}
                                  : Scale{own.base, own.factor, own.exponent + exponent};
        if (prefix == "u") table["\u00B5" + name] = table["\u03BC" + name] = scaled;
      }
    }
  }
  return table;
}

const Scale* listed_scale(std::string_view unit) {
  static const auto table = unit_table();
  const auto found = table.find(unit);
  return found == table.end() ? nullptr : &found->second;
}

/// Of a unit or a ratio of them. One that is not in the table is its own base.
Scale scale_of(std::string_view unit) {
  const auto plain = [](std::string_view name) {
    return listed_scale(name) == nullptr ? Scale{std::string(name)} : *listed_scale(name);
  };
  const std::size_t bar = unit.find('/');
  if (bar == std::string_view::npos) return plain(unit);
  const Scale over = plain(unit.substr(0, bar));
  const Scale under = plain(unit.substr(bar + 1));
  return {over.base + '/' + under.base, over.factor / under.factor, over.exponent - under.exponent};
}

}  // namespace

bool is_unit(std::string_view cell) {
  if (cell.starts_with('(') || cell.starts_with('[') || cell.starts_with("°")) return true;
  // Some letters are more often names.
  if (listed_scale(cell) != nullptr && !is_listed(cell, " d day T M U var ")) return true;
  if (const std::size_t bar = cell.rfind('/'); bar != std::string_view::npos)
    return listed_scale(cell.substr(0, bar)) != nullptr &&
           (is_unit(cell.substr(bar + 1)) || cell.ends_with('2'));
  return is_listed(
      lower_case(cell),
      " % k c h min sec second seconds volt volts ampere amperes amp amps watt ohm degc "
      "degf deg ppm ppb rpm psi db sequence yr mo dy hr mn mins hour hours degt ft nmi mph dbm lux "
      "bpm $ € £ ");
}

std::optional<Quantity> split_quantity(std::string_view cell) {
  constexpr std::size_t longest = 12;  // bytes of a unit
  const std::string_view amount = cell.substr(cell.starts_with('-') ? 1 : 0);
  for (const std::string_view currency : {"$", "€", "£"}) {
    if (amount.starts_with(currency) && is_number(trimmed(amount.substr(currency.size()))))
      return Quantity{trimmed(amount.substr(currency.size())), currency, amount != cell};
  }
  // A unit may hold powers, as m3/s and m/s2 do.
  const auto is_power = [&](std::size_t k) {
    return k > 1 && (cell[k] == '2' || cell[k] == '3') &&
           (k + 1 == cell.size() || cell[k + 1] == '/') &&
           (cell[k - 1] == '^' || (is_letter(cell[k - 1]) && !is_number(cell.substr(0, k + 1))));
  };
  std::size_t end = cell.size();
  while (end > 0 && (!is_digit(cell[end - 1]) || is_power(end - 1))) --end;
  std::string_view unit = trimmed(cell.substr(end));
  for (const std::string_view blank : {"\u00A0", "\u202F"})
    unit.remove_prefix(unit.starts_with(blank) ? blank.size() : 0);
  if (unit.empty() || unit.size() > longest || unit.find_first_of(".,-)") == 0 ||
      !is_number(cell.substr(0, end)))
    return std::nullopt;
  return Quantity{cell.substr(0, end), unit};
}

std::optional<double> conversion(std::string_view from, std::string_view to) {
  const Scale own = scale_of(from);
  const Scale other = scale_of(to);
  if (own.base != other.base) return std::nullopt;
  return own.factor / other.factor * std::pow(10, own.exponent - other.exponent);
}

}  // namespace io
