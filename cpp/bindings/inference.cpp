// The small dense algebra of every fit, which NumPy would spend more time calling than doing.
#include "annuli/solve/length_quotas.hpp"
#include "annuli/solve/residual_groups.hpp"
#include "annuli/solve/score_test.hpp"
#include "annuli/solve/trust_step.hpp"
#include "arrays.hpp"

namespace annuli::bindings {
namespace {

Eigen::VectorXd as_vector(Column column) {
  return Eigen::Map<const Eigen::VectorXd>(column.data(), column.size());
}

Eigen::MatrixXd as_symmetric(const Array& array, std::size_t size) {
  return Eigen::Map<const Eigen::MatrixXd>(finite_matrix(array, "a Hessian", size, size).data(),
                                           size, size);
}

Array as_array(const Eigen::VectorXd& vector) { return Array(vector.size(), vector.data()); }

py::tuple step_within(const Array& x, const Array& lower, const Array& upper, const Array& gradient,
                      const Array& hessian, double radius) {
  const Column from = view(x, "x"), below = view(lower, "lower"), above = view(upper, "upper");
  require(below.size() == from.size() && above.size() == from.size(), "the bounds",
          "have the wrong length");
  const BoundedStep step =
      bounded_step(as_vector(from), as_vector(below), as_vector(above),
                   as_vector(finite_view(gradient, "the gradient", from.size())),
                   as_symmetric(hessian, from.size()), radius);
  return py::make_tuple(as_array(step.target), step.length, step.expected, step.decrement,
                        step.wanted_length);
}

std::pair<double, int> test_sources(const std::vector<Array>& gradients,
                                    const std::vector<Array>& hessians,
                                    const std::vector<int>& rows) {
  require(!gradients.empty() && gradients.size() == hessians.size() && !rows.empty(), "sources",
          "need a gradient and a Hessian each, and some rows");
  std::vector<Source> sources;
  for (std::size_t s = 0; s < gradients.size(); ++s) {
    const Eigen::VectorXd gradient = as_vector(finite_view(gradients[s], "a gradient"));
    for (const int row : rows)
      require(row >= 0 && row < gradient.size(), "a row", "is out of range");
    sources.push_back({gradient(rows), as_symmetric(hessians[s], gradient.size())(rows, rows)});
  }
  return score_test(sources);
}

// The covariance of functions with this Jacobian, and the part of each variance that comes from
// flat directions. Those get a huge variance, not none, so that whatever leans on them shows.
py::tuple covariance(const Array& hessian, const Array& jacobian) {
  using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  require(jacobian.ndim() == 2, "the Jacobian", "must have two dimensions");
  const Eigen::Index rows = jacobian.shape(0), size = jacobian.shape(1);
  Eigen::MatrixXd loadings = Eigen::Map<const ByRows>(jacobian.data(), rows, size);
  Eigen::VectorXd from_flat = Eigen::VectorXd::Zero(rows);
  if (size) {
    const Eigen::MatrixXd matrix = as_symmetric(hessian, size);
    const Eigen::VectorXd unit = matrix.diagonal().array().abs().max(1e-9).rsqrt();
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> axes(
        Eigen::MatrixXd(unit.asDiagonal() * matrix * unit.asDiagonal()));
    loadings =
        loadings.lazyProduct(Eigen::MatrixXd(unit.asDiagonal() * axes.eigenvectors())).eval();
    for (Eigen::Index i = 0; i < size; ++i) {
      const double curvature = axes.eigenvalues()[i];
      loadings.col(i) /= std::sqrt(std::max(std::abs(curvature), 1e-12));
      if (curvature < 1e-10) from_flat += loadings.col(i).cwiseAbs2();
    }
  }
  const Eigen::MatrixXd symmetric = loadings.lazyProduct(loadings.transpose());
  return py::make_tuple(Array({rows, rows}, symmetric.data()), as_array(from_flat));
}

// A NaN would break the ordering.
std::vector<double> comparable(const Array& scores) {
  std::vector<double> values = owned(view(scores, "scores"));
  require(!values.empty(), "scores", "must not be empty");
  for (double& value : values) value = std::isnan(value) ? 1e300 : std::clamp(value, -1e300, 1e300);
  return values;
}

// Each score's distance from the median, in units of a spread that gross errors do not move. With
// groups, those of its own group.
Array robust_scores(const Array& scores, double least_scale,
                    const std::optional<py::array_t<std::ptrdiff_t, py::array::c_style>>& groups) {
  const std::vector<double> values = comparable(scores);
  std::vector<double> robust = values;
  const double overall = std::max(to_distances(robust), least_scale);
  for (double& distance : robust) distance /= overall;
  if (groups) {
    const std::span<const std::ptrdiff_t> of(groups->data(), groups->size());
    require(of.size() == values.size() && std::ranges::min(of) >= 0 && std::ranges::max(of) < 1000,
            "groups", "must be small numbers, one for each score");
    within_groups(values, of, int(std::ranges::max(of)) + 1, overall, robust);
  }
  return Array(robust.size(), robust.data());
}

py::array_t<std::ptrdiff_t> groups_of(const Array& positions, const Array& ordered, int count) {
  const Column each = view(positions, "positions");
  require(!each.empty() && view(ordered, "ordered").size() == each.size(), "ordered",
          "must hold the same positions");
  py::array_t<std::ptrdiff_t> groups(each.size());
  position_groups(each, view(ordered, "ordered"), count, {groups.mutable_data(), each.size()});
  return groups;
}

// Returns the width of a class, the quota, the classes that reach it, and the chance of so many.
py::tuple length_quota(const Array& ordered) {
  const Column lengths = finite_view(ordered, "lengths");
  require(std::ranges::is_sorted(lengths), "lengths", "must be in rising order");
  const Quota found = clearest_quota(lengths);
  return py::make_tuple(found.width, found.fish, found.full_classes, found.chance);
}

}  // namespace

void bind_inference(py::module_& module) {
  module.def("bounded_step", &step_within);
  module.def("score_test", &test_sources);
  module.def("length_quota", &length_quota);
  module.def("covariance", &covariance);
  module.def("robust_scores", &robust_scores);
  module.def("position_groups", &groups_of);
}

}  // namespace annuli::bindings
