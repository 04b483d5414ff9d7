// A library on Eigen that knows nothing of Saltus.
#include <Eigen/Core>

Eigen::VectorXd ones(Eigen::Index count) { return Eigen::VectorXd::Ones(count); }
