#pragma once

#include <Eigen/Core>
#include <optional>
#include <string>
#include <vector>

#include <saltus/automatic/results.hpp>

/// Channels that share the times of their jumps, and nothing else but some noise.
namespace saltus {

/// A column for each channel, and a row for each time.
template <class M>
concept ChannelMatrix = std::derived_from<M, Eigen::DenseBase<M>> && M::RowsAtCompileTime != 1 &&
                        M::ColsAtCompileTime != 1;

struct JointModel {
  /// Each channel's own. Its `rate` is that of the jumps that it does not share, and its noise is
  /// what is not common. Whatever one leaves open is fitted.
  std::vector<Model> channels{};
  std::optional<double>
      rate{};        ///< Of shared events; empty for them and the common noise to be fitted.
  double share = 1;  ///< Of the channels, that one of those moves on average.
  /// The common noise has up to three sources, each of sd 1. This is each channel's response to
  /// each.
  Eigen::MatrixXd loadings{};
};

/// What one channel does at an event: its own kind and size, at the event's times. The
/// `probability` is that this channel moved.
struct ChannelMove : Event {
  int channel = 0;
};

/// Its `kind` and size are those of its surest move.
struct JointEvent : Event {
  std::vector<ChannelMove> moves{};  ///< Of each channel that probably moved, and at least one.
};

struct JointDenoised {
  /// Each channel's posterior, and its moves as its events. One with too few values is all NaN.
  std::vector<Denoised> channels;
  std::vector<JointEvent> events;
  JointModel model;
  std::vector<std::string> notes;  ///< Of the whole. Each channel has its own too.
};

}  // namespace saltus
