#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <string_view>
#include <vector>

#include <saltus/detail/numerics/check.hpp>
#include <saltus/estimators/event.hpp>

/// What each kind of event is.
namespace saltus::detail {

struct EventDescriptor {
  std::string_view name;
  bool is_of_level;  ///< Whether its size is a change in the signal itself.
  bool lasts;
  bool Changes::* is_asked;
  bool is_of_trend = true;
};

/// In the order of `EventKind`.
inline constexpr std::array event_table{
    EventDescriptor{"step", true, true, &Changes::level},
    EventDescriptor{"kink", false, true, &Changes::slope},
    EventDescriptor{"shock", true, false, &Changes::level},
    EventDescriptor{"spread", false, true, &Changes::spread, false},
    EventDescriptor{"season", false, true, &Changes::season, false},
    EventDescriptor{"coefficient", false, true, &Changes::coefficient, false}};

inline const EventDescriptor& descriptor_of(const Event& event) {
  return event_table.at(std::size_t(event.kind));
}
inline bool is_of_level(const Event& event) { return descriptor_of(event).is_of_level; }
inline bool is_step(const Event& event) { return is_of_level(event) && descriptor_of(event).lasts; }

inline bool is_of_trend(const Event& event) { return descriptor_of(event).is_of_trend; }

inline bool is_kink(const Event& event) { return is_of_trend(event) && !is_of_level(event); }

/// How many of its sds an event's size is from 0.
inline double score_of(const Event& event) {
  return event.size == 0 ? 0 : std::abs(event.size) / event.size_sd;
}

/// Of a change of level.
inline EventKind kind_that(bool lasts) { return lasts ? EventKind::step : EventKind::shock; }

/// Of the jumps that drive an operator.
inline EventKind kind_of(const std::vector<std::complex<double>>& poles) {
  const bool lasts = std::ranges::count(poles, 0.0) > 0;
  return lasts && poles.size() > 1 ? EventKind::kink : kind_that(lasts);
}

}  // namespace saltus::detail
