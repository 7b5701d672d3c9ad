// Each year's f and deviations, solved for a given selectivity and eliminated; a year a lane.
//
// The variables are u_a (the sum of the deviations before age a), then f, then a50 and ato95. The
// nll sees them through the log catches c_a + u_a, of which only c_a needs dual numbers. With
// shares q = softmax(c + u), p = key q, r = weight / (p + delta), G = key' r and D = G - q'G,
//
//   gradient = -q D,     Hessian = J W J - diag(q D) + q q' (D_a + D_b),
//
// where J = diag(q) - q q' and W = key' diag(r / (p + delta)) key. In the factorisation f comes
// last. Its pivot is then the curvature of its profile, and a bound on f is met exactly by clamping
// that one entry of the step before substituting back.
#pragma once

#include <algorithm>
#include <vector>

#include "annuli/likelihoods/catch_at_length.hpp"
#include "annuli/simd/lanes.hpp"
#include "annuli/solve/cholesky.hpp"

namespace annuli {

class CatchYears {
  using InThree = Dual<Lanes, 3>;  // f, a50, ato95

 public:
  struct State {
    Lanes nll;
    std::vector<Lanes> x, gradient, hessian, shares;
  };

  CatchYears(const CatchModel& model, double a50, double ato95)
      : model_(model),
        ages_(int(model.age.size())),
        bins_(int(model.key.size()) / ages_),
        f_(model.sigma_r > 0.0 ? ages_ - 1 : 0),
        selectivity_(ages_) {
    const InThree middle = InThree::variable(a50, 1), width = InThree::variable(ato95, 2);
    for (int a = 0; a < ages_; ++a) selectivity_[a] = log_selectivity(model.age[a], middle, width);
    // A bin is reached by a few neighbouring ages only.
    for (int bin = 0; bin < bins_; ++bin) {
      const double* row = &model.key[bin * ages_];
      int first = 0, last = ages_;
      const double negligible = 1e-17 * model.delta;
      while (first < last - 1 && row[first] <= negligible) ++first;
      while (last > first + 1 && row[last - 1] <= negligible) --last;
      reach_.push_back({first, last});
    }
  }

  int f_index() const { return f_; }

  // Damped Newton steps from `state.x`. Returns the lanes that did not settle.
  Mask solve(State& state, const std::vector<Lanes>& weight, const Lanes& lowest,
             const Lanes& highest) {
    state.x[f_] = min(max(state.x[f_], lowest), highest);
    evaluate(state, weight);
    Lanes damping = 0.0;
    Mask active = ~Mask::none();
    for (int iteration = 0; iteration < 200; ++iteration) {
      const Mask convex = factorise_block(state, damping);
      const Lanes f = state.x[f_];
      const Lanes gain =
          newton_step(state, max(lowest - f, -0.5 - 0.7 * f), min(highest - f, 0.5 + f));
      active = active & ~(convex & (damping < 1e-3) & (gain < 1e-10)) & (damping < 1e12);
      if (!active.any()) break;
      trial_.x = state.x;
      for (int i = 0; i <= f_; ++i) trial_.x[i] += select(active & convex, step_[i], 0.0);
      trial_.x[f_] = min(max(trial_.x[f_], lowest), highest);
      evaluate(trial_, weight);
      const Mask better = active & convex & (trial_.nll <= state.nll + 1e-14 * abs(state.nll));
      adopt(state, better);
      damping =
          select(better, select(damping < 1.0, 0.0, 0.1 * damping), max(10.0 * damping, 10.0));
    }
    return active | ~(damping < 1e12);
  }

  // Takes the trial of another start wherever it is lower.
  Mask keep_lower(State& state, State& other) {
    const Mask lower = other.nll < state.nll - 1e-7;
    std::swap(trial_, other);
    adopt(state, lower);
    return lower;
  }

  struct Profile {
    Lanes gradient[2], hessian[3];
    Lanes f_slope, f_curvature,
        f_drift[2];  // drift is df/da50 and df/dato95, if f is inside its bounds
  };

  Profile eliminate(const State& state, const Mask& f_inside) {
    factorise_block(state, 0.0);
    const int n = f_ + 1;
    Profile profile;
    Lanes& inverse_pivot = factor_[triangle_index(f_, f_)];
    profile.f_curvature = 1.0 / inverse_pivot;
    inverse_pivot = select(f_inside & (profile.f_curvature > 1e-9), inverse_pivot, 0.0);
    std::vector<Lanes> rows[3];
    for (int i = 0; i < 3; ++i) {
      const Lanes* row = i < 2 ? &state.hessian[triangle_size(n + i)] : state.gradient.data();
      rows[i].assign(row, row + n);
      solve_lower(factor_.data(), n, rows[i].data());
    }
    const auto through_block = [&](int i, int j) {
      Lanes sum = 0.0;
      for (int k = 0; k < n; ++k) sum += rows[i][k] * rows[j][k] * factor_[triangle_index(k, k)];
      return sum;
    };
    profile.f_slope = rows[2][f_];
    for (int i = 0; i < 2; ++i) {
      profile.gradient[i] = state.gradient[n + i] - through_block(i, 2);
      profile.f_drift[i] = -rows[i][f_] * inverse_pivot;
      for (int j = 0; j <= i; ++j)
        profile.hessian[triangle_index(i, j)] =
            state.hessian[triangle_index(n + i, n + j)] - through_block(i, j);
    }
    return profile;
  }

 private:
  void evaluate(State& state, const std::vector<Lanes>& weight) {
    log_catch_at_age(InThree::variable(state.x[f_], 0), selectivity_, model_.m, model_.step,
                     model_.plus_group, log_catch_);
    std::vector<Lanes>& q = state.shares;
    q.resize(ages_);
    Lanes top = -1e300, total = 0.0;
    for (int a = 0; a < ages_; ++a)
      top = max(top, q[a] = log_catch_[a].value + (a > 0 && f_ > 0 ? state.x[a - 1] : 0.0));
    for (Lanes& share : q) total += share = exp(max(share - top, -200.0));
    for (Lanes& share : q) share *= 1.0 / total;
    state.nll = in_log_catches(q, weight);
    chain(state);
    const double precision = 1.0 / square(model_.sigma_r);
    for (int a = 0; a < f_; ++a) {
      const Lanes deviation = a ? state.x[a] - state.x[a - 1] : state.x[a];
      state.nll += std::log(model_.sigma_r) + 0.5 * precision * deviation * deviation;
      state.gradient[a] += precision * deviation;
      state.hessian[triangle_index(a, a)] += precision;
      if (!a) continue;
      state.gradient[a - 1] -= precision * deviation;
      state.hessian[triangle_index(a - 1, a - 1)] += precision;
      state.hessian[triangle_index(a, a - 1)] -= precision;
    }
  }

  // The nll of the lengths; leaves its gradient and Hessian in the log catches in slope_ and bend_.
  Lanes in_log_catches(const std::vector<Lanes>& q, const std::vector<Lanes>& weight) {
    slope_.assign(ages_, 0.0);
    bend_.assign(triangle_size(ages_), 0.0);
    Lanes nll = 0.0;
    for (int bin = 0; bin < bins_; ++bin) {
      const double* key = &model_.key[bin * ages_];
      const auto [first, last] = reach_[bin];
      Lanes p = model_.delta + 1e-100;
      for (int a = first; a < last; ++a) p += key[a] * q[a];
      nll -= weight[bin] * log(p);
      const Lanes inverse = 1.0 / p, r = weight[bin] * inverse;
      for (int a = first; a < last; ++a) {
        const Lanes pull = r * key[a], twice = pull * inverse;
        slope_[a] += pull;
        Lanes* row = &bend_[triangle_size(a)];
        for (int b = first; b <= a; ++b) row[b] += twice * key[b];
      }
    }
    work_.assign(ages_, 0.0);
    Lanes mean_slope = 0.0, mean_bend = 0.0;
    for (int a = 0; a < ages_; ++a) {
      for (int b = 0; b < ages_; ++b) work_[a] += bend_[triangle_index(a, b)] * q[b];
      mean_slope += q[a] * slope_[a];
      mean_bend += q[a] * work_[a];
    }
    for (int a = 0, ab = 0; a < ages_; ++a) {
      work_[a] = slope_[a] - mean_slope - work_[a] + 0.5 * mean_bend;
      slope_[a] = q[a] * (mean_slope - slope_[a]);
      for (int b = 0; b <= a; ++b, ++ab)
        bend_[ab] = q[a] * q[b] * (bend_[ab] + work_[a] + work_[b]);
      bend_[ab - 1] += slope_[a];
    }
    return nll;
  }

  void chain(State& state) {
    state.gradient.assign(f_ + 3, 0.0);
    state.hessian.assign(triangle_size(f_ + 3), 0.0);
    for (int a = 0; a < ages_; ++a) {
      const InThree& c = log_catch_[a];
      const bool deviates = a > 0 && f_ > 0;
      for (int i = 0; i < 3; ++i) {
        Lanes through = 0.0;
        for (int b = 0; b < ages_; ++b)
          through += bend_[triangle_index(a, b)] * log_catch_[b].gradient[i];
        Lanes* row = &state.hessian[triangle_size(f_ + i)];
        state.gradient[f_ + i] += slope_[a] * c.gradient[i];
        for (int j = 0; j <= i; ++j)
          row[f_ + j] += slope_[a] * c.hessian[triangle_index(i, j)] + through * c.gradient[j];
        if (deviates) row[a - 1] = through;
      }
      if (!deviates) continue;
      state.gradient[a - 1] = slope_[a];
      for (int b = 1; b <= a; ++b)
        state.hessian[triangle_index(a - 1, b - 1)] = bend_[triangle_index(a, b)];
    }
  }

  // Returns the lanes whose deviations have a minimum for given f.
  Mask factorise_block(const State& state, const Lanes& damping) {
    factor_.assign(state.hessian.begin(), state.hessian.begin() + triangle_size(f_ + 1));
    for (int i = 0; i <= f_; ++i) factor_[triangle_index(i, i)] += damping;
    factorise(factor_.data(), f_ + 1);
    Mask convex = ~Mask::none();
    for (int i = 0; i < f_; ++i) convex = convex & (factor_[triangle_index(i, i)] > 0.0);
    return convex;
  }

  // Fills step_, with the change of f between two limits, and returns what it should gain.
  Lanes newton_step(const State& state, const Lanes& least, const Lanes& most) {
    step_.assign(state.gradient.begin(), state.gradient.begin() + f_ + 1);
    solve_lower(factor_.data(), f_ + 1, step_.data());
    const Lanes slope = step_[f_], inverse = factor_[triangle_index(f_, f_)];
    const Lanes change = select(inverse > 0.0, min(max(-slope * inverse, least), most),
                                select(slope > 0.0, least, most));
    Lanes gain = -change * (slope + 0.5 * change / inverse);
    for (int i = 0; i < f_; ++i) {
      const Lanes move = -step_[i] * factor_[triangle_index(i, i)];
      gain -= 0.5 * move * step_[i];
      step_[i] = move;
    }
    step_[f_] = change;
    solve_upper(factor_.data(), f_ + 1, step_.data());
    return gain;
  }

  void adopt(State& state, const Mask& where) {
    state.nll = select(where, trial_.nll, state.nll);
    for (const auto part : {&State::x, &State::gradient, &State::hessian, &State::shares}) {
      for (std::size_t i = 0; i < (state.*part).size(); ++i)
        (state.*part)[i] = select(where, (trial_.*part)[i], (state.*part)[i]);
    }
  }

  const CatchModel& model_;
  int ages_, bins_, f_;
  std::vector<InThree> selectivity_, log_catch_;
  std::vector<std::pair<int, int>> reach_;
  std::vector<Lanes> slope_, bend_, work_, factor_, step_;
  State trial_;
};

}  // namespace annuli
