#pragma once

#include <optional>
#include <string>

/// Time zones of the IANA database, such as Europe/Rome. Times are seconds since 1970. An unknown
/// name is refused.
namespace io {

/// How far a local time lies ahead of UTC. In the hour that repeats, the two differ.
struct ZoneOffsets {
  double first, second;
};

/// Empty if the zone's clocks skip that local time.
std::optional<ZoneOffsets> offsets_at_local(const std::string& zone, double local);

double offset_at_utc(const std::string& zone, double utc);

}  // namespace io
