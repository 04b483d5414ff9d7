#pragma once

#include <saltus/automatic/table/descriptor.hpp>
#include <saltus/laws/asymmetric_jumps.hpp>
#include <saltus/laws/compound_poisson.hpp>
#include <saltus/laws/mirrored.hpp>

namespace saltus::detail {

/// Its policy is that of its jumps' entry, below.
struct PoissonEntry {
  static LawDescriptor descriptor() {
    return {
        .name = "poisson",
        .title = "compound Poisson",
        .type = "CompoundPoisson",
        .parameters = {{"rate", &LawModel::rate, Measure::rate, "jumps per unit of time", 0.02}},
        .has_jump_law = true};
  }
};

struct GaussianJumpsEntry {
  static JumpDescriptor descriptor() {
    return {.name = "gaussian",
            .meaning = "Gaussian",
            .type = "GaussianJumps",
            .parameters = {{"sigma", &LawModel::sigma, Measure::jump, "sd of a jump", 3}},
            .is_symmetric = true};
  }

  static auto policy(const LawModel& law) {
    return CompoundPoisson{law.rate.value_or(1), GaussianJumps{law.sigma.value_or(1)}};
  }
};

struct LaplaceJumpsEntry {
  static JumpDescriptor descriptor() {
    return {
        .name = "laplace",
        .meaning = "exponential, both ways",
        .type = "LaplaceJumps",
        .parameters = {{"scale", &LawModel::scale, Measure::jump, "the mean size of a jump", 2}},
        .is_symmetric = true};
  }

  static auto policy(const LawModel& law) {
    return CompoundPoisson{law.rate.value_or(1), LaplaceJumps{law.scale.value_or(1)}};
  }
};

struct UpwardJumpsEntry {
  static JumpDescriptor descriptor() {
    return {.name = "up",
            .meaning = "exponential",
            .type = "ExponentialJumps",
            .parameters = LaplaceJumpsEntry::descriptor().parameters,
            .direction = 1,
            .before = "upward "};
  }

  static auto policy(const LawModel& law) {
    return CompoundPoisson{law.rate.value_or(1), ExponentialJumps{law.scale.value_or(1)}};
  }
};

struct DownwardJumpsEntry {
  static JumpDescriptor descriptor() {
    JumpDescriptor mirrored = UpwardJumpsEntry::descriptor();
    mirrored.name = "down", mirrored.direction = -1, mirrored.before = "downward ";
    return mirrored;
  }

  static auto policy(const LawModel& law) { return Mirrored{UpwardJumpsEntry::policy(law)}; }
};

struct SizedJumpsEntry {
  static JumpDescriptor descriptor() {
    return {.name = "sized",
            .meaning = "within about sigma of ±scale",
            .type = "SizedJumps",
            .parameters = {{"scale", &LawModel::scale, Measure::jump, "the mean size of a jump", 4},
                           {"sigma", &LawModel::sigma, Measure::jump, "sd of a jump", 0.5}},
            .after = " of a typical size"};
  }

  static auto policy(const LawModel& law) {
    return CompoundPoisson{
        law.rate.value_or(1),
        SizedJumps{law.scale.value_or(1), law.sigma.value_or(1), law.upward.value_or(0.5)}};
  }
};

}  // namespace saltus::detail
