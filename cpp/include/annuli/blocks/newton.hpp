// Damped Newton steps on a block's latent variables, inside bounds (Levenberg and Marquardt).
//
// A step solves (H + damping M) s = -g, for a diagonal metric M. The damping falls while steps gain
// what they promise, and rises when they fail. With SIMD lanes each block keeps its own damping,
// and one that has settled stops moving, so that its answer does not depend on its neighbours.
//
// A Function has value(x), expand(x, total), metric(x, i) and project(x); see `Latents` in
// block.hpp.
#pragma once

#include <vector>

#include "annuli/blocks/scalars.hpp"
#include "annuli/blocks/total.hpp"
#include "annuli/solve/cholesky.hpp"

namespace annuli {

template <class B>
struct Range {
  B lower = -infinity, upper = infinity;
  bool logged = false;  // positive, and stepped and differentiated on the log scale
};

struct Effort {
  double tolerance = 1e-10;  // a block has settled once a step would gain less
  int most_steps = 200;
  double first_damping = 0.0, least_damping = 1.0;  // at the start, and after a failure
};

template <class B>
class Newton {
  using Mask = Condition<B>;
  using Point = std::vector<B>;
  // For one block, a failed step then costs no derivatives. Among lanes some step nearly always
  // holds.
  static constexpr bool value_first = std::is_same_v<B, double>;

 public:
  // Moves the variables x[first], ..., one for each range. Returns whether the block settled.
  template <class Function>
  Mask minimise(Function& function, Point& x, int first, const std::vector<Range<B>>& ranges,
                const Effort& effort) {
    // At this damping it is rounding, not the slope, that stops a block.
    const double hopeless = 1e10 * effort.least_damping;
    const auto raised = [&](const B& damping) { return max(5.0 * damping, effort.least_damping); };
    start(function, x, first, ranges);
    B damping = effort.first_damping, steps = last_gain_ = 0.0;
    Mask active = steps < 1.0, settled = !active;
    while (any(active)) {
      Mask convex = factorise_damped(damping);
      for (Mask retry = convex; any(retry = active && !convex && damping <= hopeless);) {
        damping = select(retry, raised(damping), damping);
        convex = factorise_damped(damping);
      }
      const Mask stuck = active && !(damping <= hopeless);
      settled = settled || (stuck && abs(here_.value) < infinity);
      active = active && !stuck;
      if (!any(active)) break;

      const B expected = propose(x, first, ranges, damping, active);
      function.project(trial_);
      const Mask arrived = active && expected * (1.0 + 0.1 * damping / effort.least_damping) <
                                         effort.tolerance + 1e-14 * abs(here_.value);
      settled = settled || arrived;
      last_gain_ = select(arrived, expected, last_gain_);
      if (!value_first && !any(active && !arrived)) return adopt(x, arrived), settled;
      if (value_first) {
        there_.value = function.value(trial_);
      } else {
        function.expand(trial_, there_);
      }
      const B gained = here_.value - there_.value;
      const Mask better = active && gained > 0.0;
      adopt(x, value_first ? better : better || arrived);
      const B factor =
          select(gained > 0.7 * expected, 0.2, select(gained > 0.3 * expected, 0.6, 2.0));
      damping = select(better, damping * factor, raised(damping));
      steps += select(better, 1.0, 0.0);
      active = active && !arrived && steps < double(effort.most_steps);
      if (!any(better && active)) continue;
      if (value_first) function.expand(x, there_);
      keep(better);
      hold(function, x, first, ranges);
    }
    return settled;
  }

  // After `minimise`: the value that the last step should have reached.
  B least() const { return here_.value - last_gain_; }

  // Expands the function at x, with the variables that press against a bound held still.
  template <class Function>
  void start(Function& function, Point& x, int first, const std::vector<Range<B>>& ranges) {
    for (std::size_t i = 0; i < ranges.size(); ++i)
      x[first + i] = min(max(x[first + i], ranges[i].lower), ranges[i].upper);
    function.expand(x, here_);
    hold(function, x, first, ranges);
  }

  // Returns whether the damped Hessian is positive definite.
  Mask factorise_damped(const B& damping) {
    const int n = here_.size;
    factor_ = held_;
    for (int i = 0; i < n; ++i) factor_[triangle_index(i, i)] += damping * metric_[i];
    factorise(factor_.data(), n);
    Mask convex = damping < infinity;
    for (int i = 0; i < n; ++i) {
      const B& inverse_pivot = factor_[triangle_index(i, i)];
      convex = convex && inverse_pivot > 0.0 && inverse_pivot < 1e200;
    }
    return convex;
  }

  // An entry on the diagonal of that Hessian's inverse.
  B variance(int i) const {
    Point column(here_.size, B(0.0));
    column[i] = 1.0;
    solve_factorised(factor_.data(), here_.size, column.data());
    return column[i];
  }

 private:
  template <class Function>
  void hold(const Function& function, const Point& x, int first,
            const std::vector<Range<B>>& ranges) {
    const int n = here_.size;
    held_ = here_.hessian, slope_ = here_.gradient;
    metric_.resize(n);
    for (int i = 0; i < n; ++i) {
      const auto& [lower, upper, logged] = ranges[i];
      const Mask falling = slope_[i] > 0.0;
      const Mask pressing = (falling && x[first + i] <= lower + 1e-12 * abs(lower)) ||
                            (!falling && x[first + i] >= upper);
      metric_[i] = function.metric(x, first + i);
      if (!any(pressing)) continue;
      for (int j = 0; j < n; ++j) {
        B& entry = held_[triangle_index(i, j)];
        entry = select(pressing, i == j ? 1e-9 * metric_[i] : B(0.0), entry);
      }
      slope_[i] = select(pressing, 0.0, slope_[i]);
    }
  }

  // Fills trial_, and returns what the step should gain. The last variable's step comes first in
  // the substitution, so there a bound is met exactly: the others are then the best for the shorter
  // step.
  B propose(const Point& x, int first, const std::vector<Range<B>>& ranges, const B& damping,
            const Mask& active) {
    constexpr double longest_log_step = 3.0;
    const int n = here_.size;
    step_ = slope_, trial_ = x;
    solve_lower(factor_.data(), n, step_.data());
    B gain = 0.0;
    for (int i = 0; i < n; ++i) {
      const B slope = step_[i], inverse_pivot = factor_[triangle_index(i, i)];
      step_[i] = -slope * inverse_pivot;
      if (i == n - 1 && !ranges[i].logged)
        step_[i] =
            min(max(step_[i], ranges[i].lower - x[first + i]), ranges[i].upper - x[first + i]);
      gain -= step_[i] * (slope + 0.5 * step_[i] / inverse_pivot);
    }
    solve_upper(factor_.data(), n, step_.data());
    for (int i = 0; i < n; ++i) {
      const auto& [lower, upper, logged] = ranges[i];
      const B from = x[first + i], step = select(active, step_[i], 0.0);
      gain += 0.5 * damping * metric_[i] * step * step;
      const B to =
          logged ? from * exp(min(max(step, -longest_log_step), longest_log_step)) : from + step;
      trial_[first + i] = min(max(to, lower), upper);
    }
    return gain;
  }

  void adopt(Point& x, const Mask& where) const {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = select(where, trial_[i], x[i]);
  }

  void keep(const Mask& where) {
    if (!any(!where)) return std::swap(here_, there_);
    here_.value = select(where, there_.value, here_.value);
    for (const auto part : {&Total<B>::gradient, &Total<B>::hessian}) {
      for (std::size_t i = 0; i < (here_.*part).size(); ++i)
        (here_.*part)[i] = select(where, (there_.*part)[i], (here_.*part)[i]);
    }
  }

  B last_gain_ = 0.0;
  Total<B> here_, there_;
  Point trial_, slope_, held_, metric_, factor_, step_;
};

}  // namespace annuli
