// The age, between two limits, at which a fish's nll is least.
//
// The nll can have several minima: a narrow one where the curve meets the fish's lengths, and broad
// ones where a rising sd or a plateau forgives the misfit. A grid ranks them unfairly, because it
// misses the bottom of the narrow one. So the grid only brackets: its lowest few local minima are
// each polished by Newton steps, which fall back on bisection, and the best one wins.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "annuli/blocks/scalars.hpp"
#include "annuli/simd/lane_curve.hpp"

namespace annuli {

struct AgeEstimate {
  Lanes age, nll;
};

// Ages spaced evenly in a blend of length, of the logarithm of the growth still to come, and of the
// root of age: close together where the fish grows fast and on the curve's shoulder, yet never
// absent from the plateau. A season that follows age adds a wave a year.
inline std::vector<double> search_nodes(const LaneCurve& curve, double youngest, double oldest,
                                        bool waves) {
  constexpr int fine = 64;
  constexpr double by_length = 8, by_shoulder = 6, by_age = 4, shoulder = 0.002;
  const double by_waves = waves ? std::min(8 * (oldest - youngest), 480.0) : 0.0;
  std::array<double, fine> age, length, distance;
  for (int i = 0; i < fine; ++i) {
    const double u = i / (fine - 1.0);
    age[i] = youngest + (oldest - youngest) * u * u * u;
  }
  for (int i = 0; i < fine; i += Lanes::width) {
    curve(Lanes::load(age, i), Calendar<Lanes>{0.0, false}).store(length, i);
  }
  for (int i = 0; i < fine; i += Lanes::width) {
    const Lanes lived = (Lanes::load(age, i) - youngest) / (oldest - youngest);
    const Lanes left = (length.back() - Lanes::load(length, i)) / (length.back() - length.front());
    const Lanes to_come = min(max(left, 0.0), 1.0);  // also turns NaN into 0
    (by_length * (1.0 - to_come) + by_shoulder * log(to_come + shoulder) / std::log(shoulder) +
     by_age * sqrt(lived) + by_waves * lived)
        .store(distance, i);
  }
  const double start = distance.front();
  for (double& d : distance) d -= start;
  const int count = int(std::lround(distance.back()));
  std::vector<double> nodes{youngest};
  for (int node = 1, i = 1; node < count; ++node) {
    const double target = distance.back() * node / count;
    while (distance[i] < target) ++i;
    const double part = (target - distance[i - 1]) / (distance[i] - distance[i - 1]);
    nodes.push_back(age[i - 1] + part * (age[i] - age[i - 1]));
  }
  nodes.push_back(oldest);
  return nodes;
}

struct Bracket {
  Lanes nll = infinity, age = 0.0, lower = 0.0, upper = 0.0;

  // Exchanges the two brackets in the lanes where `other` is lower.
  void keep_lower(Bracket& other) {
    const Mask swap = other.nll < nll;
    for (const auto member : {&Bracket::nll, &Bracket::age, &Bracket::lower, &Bracket::upper}) {
      const Lanes kept = select(swap, other.*member, this->*member);
      other.*member = select(swap, this->*member, other.*member);
      this->*member = kept;
    }
  }
};

// Newton steps inside a bracket. A lane that has settled stops moving, so that a fish's answer does
// not depend on its neighbours.
template <class InAgeNll>
AgeEstimate polish_age(Bracket bracket, const InAgeNll& nll_in_age) {
  constexpr int most_steps = 60;
  constexpr double settled = 1e-7;  // a last Newton step from this decrement leaves about 1e-14
  // The grid and the steps round differently, and the first step must not pass for a worse point.
  AgeEstimate best{bracket.age, bracket.nll + 1e-6 * (1.0 + abs(bracket.nll))};
  const Lanes narrow = 1e-10 * (bracket.upper - bracket.lower);
  Lanes age = bracket.age;
  Mask active = bracket.nll < infinity;
  for (int step = 0; step < most_steps && active.any(); ++step) {
    const InAge nll = nll_in_age(InAge::variable(age, 0));
    const Lanes &slope = nll.gradient[0], &curvature = nll.hessian[0];
    const Mask better = active & (nll.value <= best.nll + 1e-13 * (100.0 + abs(best.nll)));
    // Uphill of a better point, or where the model is not defined, the minimum lies back there.
    const Mask go_older = (better & (slope < 0.0)) | (~better & (age < best.age));
    bracket.lower = select(go_older, age, bracket.lower);
    bracket.upper = select(go_older, bracket.upper, age);

    const Lanes change = -slope / curvature, decrement = -slope * change;
    const Lanes newton = age + change;
    const Mask inside = (curvature > 0.0) & (newton >= bracket.lower) & (newton <= bracket.upper);
    const Mask arrived = better & inside & (decrement < settled) &
                         (abs(change) < 1e7 * narrow);  // a plateau has small decrements anywhere
    best.age = select(arrived, newton, select(better, age, best.age));
    best.nll = select(arrived, nll.value - 0.5 * decrement, select(better, nll.value, best.nll));
    const Mask flat = better & (abs(slope) * (bracket.upper - bracket.lower) < 1e-13);
    active = active & ~arrived & ~flat & (bracket.upper - bracket.lower > narrow);
    age = select(inside, newton, 0.5 * (bracket.lower + bracket.upper));
  }
  return best;
}

// `nll_at_node(j)` is the nll at nodes[j]; `nll_in_age(age)` the same with its derivatives.
template <class NodeNll, class InAgeNll>
AgeEstimate best_age(const std::vector<double>& nodes, const NodeNll& nll_at_node,
                     const InAgeNll& nll_in_age) {
  const int last = int(nodes.size()) - 1;
  const auto defined = [&](int j) { return j <= last ? min(nll_at_node(j), infinity) : infinity; };
  std::array<Bracket, 4> lowest;
  Lanes before = infinity, here = defined(0);
  for (int j = 0; j <= last; ++j) {
    const Lanes next = defined(j + 1);
    const Mask dip = (here < before) & (here <= next);
    if (dip.any()) {
      Bracket found{select(dip, here, infinity), nodes[j], nodes[std::max(j - 1, 0)],
                    nodes[std::min(j + 1, last)]};
      for (Bracket& kept : lowest) kept.keep_lower(found);
    }
    before = here;
    here = next;
  }
  AgeEstimate best{nodes.front(), infinity};
  for (const Bracket& bracket : lowest) {
    if (!(bracket.nll < infinity).any()) break;
    const AgeEstimate candidate = polish_age(bracket, nll_in_age);
    const Mask better = candidate.nll < best.nll;
    best = {select(better, candidate.age, best.age), select(better, candidate.nll, best.nll)};
  }
  return best;
}

}  // namespace annuli
