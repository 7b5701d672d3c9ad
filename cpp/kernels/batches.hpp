// What the kernels over columns of records share: the curve, dates, and the weighted sum.
#pragma once

#include <algorithm>
#include <vector>

#include "annuli/simd/lane_curve.hpp"
#include "annuli/solve/parallel.hpp"
#include "kernels.hpp"

namespace annuli {

std::unique_ptr<LaneCurve> lane_curve(const CurveChoice& curve, Column parameters);

inline Calendar<Lanes> load_calendar(const Dates& dates, std::size_t first) {
  if (dates.known.empty()) return {dates.birth_date, true};
  return {Lanes::load(dates.known, first), false};
}

// Sums weight * record over all records. `record(first, jet)` adds to a cleared jet for the lanes
// from `first` on. The jet's first variable, the age, is left out of the sum.
template <class Record>
void sum_records(Column weight, int threads, const Derivatives& out, const Record& record) {
  constexpr std::size_t chunk = 256;
  const int parameters = int(out.gradient.size());
  const std::size_t chunks = (weight.size() + chunk - 1) / chunk;
  const std::size_t stride = 1 + parameters + triangle_size(parameters);
  std::vector<double> sums(chunks * stride);
  constexpr std::size_t chunks_worth_a_thread = 3;
  threads = int(std::min<std::size_t>(threads, chunks / chunks_worth_a_thread));
  parallel_for(chunks, threads, [&](std::size_t task) {
    out.poll();
    Jet total(1 + parameters), jet;
    const std::size_t end = std::min(weight.size(), (task + 1) * chunk);
    for (std::size_t first = task * chunk; first < end; first += Lanes::width) {
      jet.clear(1 + parameters);
      record(first, jet);
      total.add(jet, Lanes::load_weights(weight, first));
      for (int i = 0; i <= parameters && !out.each.empty(); ++i)
        (i ? jet.gradient[i] : jet.value)
            .store(out.each.subspan(i * weight.size(), weight.size()), first);
    }
    double* sum = &sums[task * stride];
    *sum++ = total.value.sum();
    for (int i = 1; i <= parameters; ++i) {
      *sum++ = total.gradient[i].sum();
      for (int j = 1; j <= i; ++j) *sum++ = total.at(i, j).sum();
    }
  });
  std::vector<double> total(stride);
  for (std::size_t i = 0; i < sums.size(); ++i) total[i % stride] += sums[i];
  const double* sum = total.data();
  *out.value = *sum++;
  for (int i = 0; i < parameters; ++i) {
    out.gradient[i] = *sum++;
    for (int j = 0; j <= i; ++j)
      out.hessian[i * parameters + j] = out.hessian[j * parameters + i] = *sum++;
  }
}

}  // namespace annuli
