#pragma once

#include <functional>
#include <optional>
#include <string>

/// Time zones of the IANA database, such as Europe/Rome. Times are seconds since 1970. An unknown
/// name is refused.
namespace io {

/// How far a local time lies ahead of UTC. In the hour that repeats, the two differ.
struct ZoneOffsets {
  double first, second;
};

struct ZoneDatabase {
  /// Empty if the zone's clocks skip that local time.
  std::function<std::optional<ZoneOffsets>(const std::string& zone, double local)> offsets_at_local;
  std::function<double(const std::string& zone, double utc)> offset_at_utc;
  std::function<std::string(const std::string& zone, double utc)> letters_at_utc;
};

/// That of cctz, or one that refuses if the build lacks it. A host program may put in its own.
ZoneDatabase& zone_database();

}  // namespace io
