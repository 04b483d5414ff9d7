#pragma once

#include <saltus/estimators/fit.hpp>
#include <saltus/estimators/interpolate.hpp>
#include <saltus/estimators/map.hpp>
#include <saltus/estimators/mmse.hpp>
#include <saltus/estimators/penalised.hpp>
#include <saltus/laws/cauchy.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/laws/gaussian.hpp>
#include <saltus/laws/increment.hpp>
#include <saltus/laws/stable.hpp>
#include <saltus/laws/sum.hpp>
#include <saltus/laws/variance_gamma.hpp>
#include <saltus/model/simulate.hpp>
