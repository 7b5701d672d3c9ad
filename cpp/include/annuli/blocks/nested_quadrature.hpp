// The integral over a block's few standard normal effects, where Laplace's approximation fails.
//
// One or two lengths pin a fish's effects to a thin, curved ridge, which may have two summits. No
// single ellipse follows that. So the integral is taken one effect at a time, and each inner line
// of nodes is centred and scaled anew, at the mode given the outer effects. A line is summed by the
// trapezoidal rule, whose error for a smooth bell falls like exp(-c / step) or faster. Halving the
// step thus squares the error, and a line is done once every other node alone gives nearly its sum.
//
// Derivatives are taken under the integral. With f the joint nll and E the posterior mean,
//
//   gradient = E f',     Hessian = E (f'' - f' f'^T) + E f' E f'^T,     (E u)' = -cov(u, f').
#pragma once

#include <array>
#include <functional>
#include <utility>

#include "annuli/blocks/newton.hpp"

namespace annuli {

// A Joint is as for DifferencedLaplace. Lanes do not affect one another.
template <class Joint, class B>
class NestedQuadrature {
  using Point = std::vector<B>;
  using Mask = Condition<B>;

  static constexpr double plausible = 6.0;  // for a standard normal effect
  static constexpr int most_nodes = 300;    // to either side

 public:
  // `axes` holds orthonormal directions one after another, the innermost first. `step` is the first
  // spacing of nodes, in posterior sds. `poll` may throw, to interrupt a long integral.
  NestedQuadrature(int effects, std::vector<double> axes, double step, std::function<void()> poll)
      : n_(effects),
        axes_(std::move(axes)),
        step_(step),
        negligible_(18.0 / step),
        deepest_valley_(200.0 / square(step * step)),
        tolerance_(max(6.0 * std::exp(-0.5 * square(3.141592653589793 / step)), 1e-4)),
        poll_(std::move(poll)),
        sums_(effects),
        u_(effects) {}

  // Sets u to the mode, and returns whether there is an integral. The nll is in the shared
  // parameters.
  Mask expand(Joint& joint, Point& u, Total<B>& nll) {
    joint_ = &joint;
    Point w(n_, B(0.0));
    joint.expand(w, node_);
    count_ = node_.size - n_;
    integrate(n_ - 1, w, B(0.0) < 1.0);
    u = mode_;

    Point& mean = sums_.back();
    const B mass = mean[0];
    for (B& entry : mean) entry = entry / mass;
    nll.clear(count_);
    nll.value = least_ - log(mass);
    for (int i = 0; i < count_; ++i) {
      nll.gradient[i] = mean[first_slot(n_ + i)];
      for (int j = 0; j <= i; ++j)
        nll.at(i, j) = nll.gradient[i] * nll.gradient[j] - mean[second_slot(n_ + i, n_ + j)];
    }
    return abs(nll.value) < infinity;
  }

  // After `expand`: how an effect's mean moves with a shared parameter, and the effects' mean
  // products about their mode.
  B drift(int effect, int parameter) const {
    const Point& mean = sums_.back();
    return mean[first_slot(effect)] * mean[first_slot(n_ + parameter)] -
           mean[second_slot(n_ + parameter, effect)];
  }
  B covariance(int i, int j) const { return sums_.back()[second_slot(i, j)]; }

 private:
  // The joint nll along the innermost `size` axes.
  struct Slice {
    NestedQuadrature& whole;
    int size;
    B last = 0.0;

    void expand(const Point& w, Total<B>& nll) {
      const int n = whole.n_;
      Total<B>& all = whole.node_;
      whole.joint_->expand_in_effects(whole.effects_at(w), all);
      nll.clear(size);
      last = nll.value = all.value;
      for (int a = 0; a < size; ++a) {
        for (int i = 0; i < n; ++i) {
          B bent = 0.0;
          for (int j = 0; j < n; ++j) bent += whole.axes_[a * n + j] * all.at(i, j);
          nll.gradient[a] += whole.axes_[a * n + i] * all.gradient[i];
          for (int b = 0; b <= a; ++b) nll.at(a, b) += whole.axes_[b * n + i] * bent;
        }
      }
    }
    B value(const Point& w) {
      Total<B> nll;
      return expand(w, nll), nll.value;
    }
    B metric(const Point&, int) const { return 1.0; }
    void project(Point&) const {}
  };

  // Sums hold the mass, and the first and second moments of x = (u - mode, f'). From those of f'
  // with itself, f'' is taken away.
  int first_slot(int i) const { return 1 + i; }
  int second_slot(int i, int j) const { return 1 + n_ + count_ + triangle_index(i, j); }

  const Point& effects_at(const Point& w) {
    for (int i = 0; i < n_; ++i) {
      u_[i] = 0.0;
      for (int a = 0; a < n_; ++a) u_[i] += axes_[a * n_ + i] * w[a];
    }
    return u_;
  }

  // Moves w to the mode along the axes up to `level`. Returns the nll there, and the sd along the
  // last of them, which is at most the prior's: on a ridge the curvature can vanish.
  std::pair<B, B> find_mode(int level, Point& w) {
    Slice slice{*this, level + 1};
    const std::vector<Range<B>> unbounded(level + 1);
    newton_.minimise(slice, w, 0, unbounded, level + 1 == n_ ? Effort{} : Effort{0.05, 30});
    newton_.start(slice, w, 0, unbounded);
    const Mask convex = newton_.factorise_damped(0.0);
    return {slice.last, sqrt(select(convex, min(newton_.variance(level), 1.0), 1.0))};
  }

  // Leaves in sums_[level] the integral over the axes up to that one, and w at their mode. Returns
  // how far the nll there lies above the least.
  B integrate(int level, Point& w, Mask active) {
    if (level > 1) poll_();
    const auto [value, sd] = find_mode(level, w);
    if (level + 1 == n_) least_ = value, mode_ = effects_at(w);
    const B depth = value - least_;
    Point& sum = sums_[level];
    sum.assign(1 + n_ + count_ + triangle_size(n_ + count_), B(0.0));
    active = active && depth < negligible_;
    if (!any(active)) return depth;

    B step = step_ * sd, alternating = 0.0;
    std::array<B, 2> reach{1.0, 1.0};  // in steps to either side: the first node that is negligible
    Point node;
    const auto add = [&](int side, double steps, const Mask& wanted) {
      node[level] = w[level] + (side ? -steps : steps) * step;
      for (int a = 0; a <= level; ++a) node[a] = select(wanted, node[a], w[a]);
      if (level == 0) return add_node(node, wanted);
      const B found = integrate(level - 1, node, wanted);
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += sums_[level - 1][i];
      return found;
    };
    for (int side = 0; side < 2; ++side) {
      node = w;
      Mask going = active;
      for (int i = side; any(going) && i < most_nodes; ++i) {
        const B before = sum[0], found = add(side, i, going);
        alternating += (i % 2 ? -1.0 : 1.0) * (sum[0] - before);
        reach[side] = select(going && found < negligible_, B(i + 1.0), reach[side]);
        const double limit = level ? deepest_valley_ : negligible_;
        going = going && found < select(abs(node[level]) < plausible, B(limit), B(negligible_));
      }
    }

    // A line far out in the tails need not be as exact.
    const B allowed = tolerance_ * max(0.01 * exp(depth), 1.0);
    const auto is_coarse = [&] {
      return abs(alternating) > allowed * sum[0] && reach[0] + reach[1] < double(most_nodes);
    };
    for (Mask coarse = active; any(coarse = coarse && is_coarse());) {
      const B before = sum[0];
      for (int side = 0; side < 2; ++side) {
        node = w;
        for (int i = 0; any(coarse && reach[side] > double(i)); ++i)
          add(side, i + 0.5, coarse && reach[side] > double(i));
        reach[side] = 2.0 * reach[side];
      }
      alternating = sum[0] - 2.0 * before;
      step = select(coarse, 0.5 * step, step);
    }
    for (B& entry : sum) entry = select(active, entry * step, 0.0);
    return depth;
  }

  B add_node(const Point& w, const Mask& wanted) {
    joint_->expand(effects_at(w), node_);
    const B depth = node_.value - least_;
    const Mask counts = wanted && depth < negligible_;  // false too where the model is not defined
    if (!any(counts)) return depth;
    const B weight = exp(-depth);
    Point &sum = sums_[0], &x = node_.gradient;
    for (int i = 0; i < n_; ++i) x[i] = u_[i] - mode_[i];
    sum[0] += select(counts, weight, 0.0);
    for (int i = 0; i < node_.size; ++i) {
      sum[first_slot(i)] += select(counts, weight * x[i], 0.0);
      for (int j = 0; j <= i; ++j) {
        const B product = j < n_ ? x[i] * x[j] : x[i] * x[j] - node_.at(i, j);
        sum[second_slot(i, j)] += select(counts, weight * product, 0.0);
      }
    }
    return depth;
  }

  int n_, count_ = 0;
  std::vector<double> axes_;
  double step_;
  double negligible_;  // the nll above the mode at which nodes stop counting: finer is also wider
  double deepest_valley_;  // likewise, of those crossed in search of another plausible summit
  double tolerance_;       // thrice what every other node misses of a normal bell
  std::function<void()> poll_;
  Joint* joint_ = nullptr;
  std::vector<Point> sums_;  // by level
  Point u_, mode_;
  B least_ = 0.0;
  Total<B> node_;
  Newton<B> newton_;
};

}  // namespace annuli
