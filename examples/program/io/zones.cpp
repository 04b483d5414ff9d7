#include "io/zones.hpp"

#include <cmath>
#include <cstdint>

#include "io/text.hpp"

#ifndef SALTUS_WITHOUT_ZONES
#include <cctz/time_zone.h>

namespace io {
namespace {

cctz::time_zone zone_named(const std::string& name) {
  cctz::time_zone zone;
  if (!cctz::load_time_zone(name, &zone))
    refuse("--time-zone: ", in_quotes(name),
           " is not in this machine's tzdata; a name is like Europe/Rome");
  return zone;
}

std::optional<ZoneOffsets> offsets_at_local(const std::string& zone, double local) {
  const auto whole = std::int64_t(std::floor(local));
  const auto found = zone_named(zone).lookup(cctz::civil_second(1970) + whole);
  if (found.kind == cctz::time_zone::civil_lookup::SKIPPED) return std::nullopt;
  return ZoneOffsets{double(whole - found.pre.time_since_epoch().count()),
                     double(whole - found.post.time_since_epoch().count())};
}

cctz::time_zone::absolute_lookup at_utc(const std::string& zone, double utc) {
  return zone_named(zone).lookup(
      cctz::time_point<cctz::seconds>(cctz::seconds(std::int64_t(std::floor(utc)))));
}

}  // namespace

ZoneDatabase& zone_database() {
  static ZoneDatabase database{
      offsets_at_local,
      [](const std::string& zone, double utc) { return double(at_utc(zone, utc).offset); },
      [](const std::string& zone, double utc) { return std::string(at_utc(zone, utc).abbr); }};
  return database;
}

}  // namespace io

#else

io::ZoneDatabase& io::zone_database() {
  static const auto absent = [](const std::string& /*zone*/, double /*time*/) -> double {
    refuse("this build has no --time-zone: cctz was missing");
  };
  static ZoneDatabase database{
      [](const std::string& zone, double local) { return ZoneOffsets{absent(zone, local), 0}; },
      absent,
      {}};
  return database;
}

#endif
