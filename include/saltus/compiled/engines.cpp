// The engines, which are every SALTUS_INSTANCE of these headers.
#define SALTUS_COMPILING_ENGINES

#include <saltus/compiled/unit.hpp>
// It comes first.
#include <saltus/automatic/detail/any_law.hpp>
#include <saltus/detail/kalman/given_jumps.hpp>
#include <saltus/estimators/check.hpp>
#include <saltus/estimators/events.hpp>
#include <saltus/estimators/filter.hpp>
#include <saltus/estimators/fit.hpp>
#include <saltus/estimators/interpolate.hpp>
#include <saltus/estimators/levels.hpp>
#include <saltus/estimators/map.hpp>
#include <saltus/estimators/paths.hpp>
#include <saltus/estimators/penalised.hpp>
