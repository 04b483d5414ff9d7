#pragma once

#include <string>
#include <vector>

#include <saltus/automatic/joint.hpp>

#include "app/analysis.hpp"
#include "app/model_file.hpp"

/// Columns that share their jumps.
namespace app {

/// A joint model with the names of its columns.
struct NamedJointModel {
  saltus::JointModel model{};
  std::vector<std::string> names{};
};

struct JointEstimate {
  std::vector<Estimate> channels;
  std::vector<saltus::JointEvent> events;
  NamedJointModel fitted;
  std::vector<std::string> notes;
};

/// Each column's place among a model's channels: by name, in turn where names repeat; or if no name
/// is the data's, by position.
std::vector<std::size_t> channel_order(const std::vector<std::string>& channels,
                                       const std::vector<std::string>& columns);

/// `model` holds for each column, unless `known` has them.
JointEstimate estimate_jointly(const Model& model, const NamedJointModel& known,
                               const io::Recording& data, const Settings& settings,
                               const Progress& progress);

/// A draw of each channel.
std::vector<Drawing> simulate(const saltus::JointModel& model, io::Index samples, double step,
                              std::uint64_t seed);

Json to_json(const NamedJointModel& joint);

inline bool is_joint(const Json& file) { return file.is_object() && file.contains("joint"); }

NamedJointModel joint_model_from_json(const Json& json);

}  // namespace app
