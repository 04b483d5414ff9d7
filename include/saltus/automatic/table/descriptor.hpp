#pragma once

#include <complex>
#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <saltus/automatic/model.hpp>
#include <saltus/automatic/table/time_words.hpp>
#include <saltus/detail/sum/instrument.hpp>

/// What the table says of a part, a law, a noise or a kind of value. docs/extending.md shows how to
/// write one.
namespace saltus::detail {

/// How a parameter changes with the units of time and value. That sets its range, its prior and its
/// first guess on any trace.
enum class Measure : std::uint8_t {
  jump,       ///< The size of a jump in s⁽ⁿ⁻¹⁾.
  diffusion,  ///< The same, per root of time.
  flight,     ///< The same, per time to the power 1 / alpha.
  sd,         ///< In the values' units.
  rate,       ///< Per unit of time.
  period,
  number,  ///< It has no unit, and so a range of its own.
};

template <class Owner>
struct Quantity {
  std::string_view name;
  std::optional<double> Owner::* value;
  Measure measure;
  std::string_view meaning{};
  double example = 1;  ///< It gives a telling picture, in unit noise at unit steps.
  /// What `simulate` takes if it is not given; NaN if it must be.
  double fallback = 1;
  /// Of a number: its first guess, the range that is fitted, and where the model ends.
  double guess = 1, lower = 0, upper = infinity, limit = infinity;
  /// Whether it is never fitted, and is one per step of the data unless it is given.
  bool follows_step = false;
};

/// What moves a part's state.
enum class Drive : std::uint8_t { none, diffusion, jumps };

struct PartDescriptor {
  std::string_view name;
  std::string (*words)(const PartModel&, const TimeWords&) = nullptr;  ///< If not its name.
  std::vector<Quantity<PartModel>> parameters{};
  Drive drive = Drive::none;
  /// A process has from `order` to `most_order` poles at 0; or, if it `settles`, any stable ones.
  int order = 0, most_order = order;
  bool settles = false;
  bool is_noise = false;
  bool is_background = false;  ///< Whether the search tries it on any trace.
  bool holds_constant = order > 0, holds_slope = order > 1;
  bool has_harmonics = false, has_pattern = false;
  bool shapes_main = false;  ///< Whether the main part is seen through its poles.
  int format = 2;            ///< The first format of model files that has it.
  /// What a file calls `PartModel::coefficient`, if the part has one.
  std::string_view coefficient{};
  bool reads_column = false;  ///< Whether it has `values` and a `name`.
  bool intervenes = false;    ///< Whether it begins at `since`, and has a `turn`.
  /// Takes the number of `--with name=NUMBER`; false if that will not do.
  bool (*take_number)(PartModel&, double) = nullptr;
  /// The number that goes with the parameters' examples, if the explorer offers the part.
  std::optional<double> example{};
};

struct LawDescriptor {
  std::string_view name, title;
  std::string_view enumerator = name;
  std::string_view type{};  ///< Of its policy.
  std::vector<Quantity<LawModel>> parameters{};
  bool has_jump_law = false;  ///< If so it rests, and has its jumps' parameters too.
  bool has_all_sizes = false;
};

struct JumpDescriptor {
  std::string_view name, meaning, type;
  std::vector<Quantity<LawModel>> parameters{};
  bool is_symmetric = false;
  int direction = 0;                   ///< The sign of every jump, if they have one.
  std::string_view before{}, after{};  ///< The words about its part's, in a summary.
};

struct NoiseDescriptor {
  std::string_view name, title, type;
  std::string_view words{};  ///< In a summary.
  std::string_view level = "noise sd";
  std::vector<Quantity<NoiseModel>> parameters{};  ///< Beside the level.
  bool has_modes = false;
};

/// How the noisy signal becomes a value.
struct ValueDescriptor {
  std::string_view name;
  std::string (*words)(const NoiseModel&) = nullptr;  ///< In a summary,
  std::string (*note)(const NoiseModel&) = nullptr;   ///< and in the notes of a result.
  /// If they are counted: what the signal is of them, and the instrument for an overdispersion,
  /// which is the noise's sd and may be 0. They then have exposures or trials, and no errors.
  std::string_view link{};
  Instrument (*instrument)(double) = nullptr;
  bool has_trials = false;
  bool has_grid = false;
  int format = 2;  ///< The first format of model files that has it.
};

/// For a part that settles, `name=4` is a time constant.
inline bool take_time_constant(PartModel& part, double time) {
  return part.poles = {-1 / time}, time > 0;
}

inline bool take_period(PartModel& part, double period) { return part.period = period, period > 0; }

/// A part's operator.
inline std::vector<std::complex<double>> poles_of(const PartModel& part,
                                                  const PartDescriptor& descriptor) {
  const bool has_own =
      descriptor.settles || (descriptor.most_order > descriptor.order && !part.poles.empty());
  return has_own ? part.poles : std::vector<std::complex<double>>(std::max(descriptor.order, 1));
}

}  // namespace saltus::detail
