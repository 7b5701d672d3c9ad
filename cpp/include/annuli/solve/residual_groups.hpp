// The summaries by which a fit's residuals are screened.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace annuli {

// The upper median. A histogram finds its neighbourhood, which is quicker than partitioning all.
inline double middle(const std::vector<double>& values) {
  constexpr std::size_t bins = 256;
  double lowest = values[0], highest = values[0];
  for (const double value : values)
    lowest = std::min(lowest, value), highest = std::max(highest, value);
  const double stretch = std::min((bins - 1) / (highest - lowest), 1e300);
  const auto bin_of = [&](double value) { return int((value - lowest) * stretch); };
  std::array<std::size_t, bins> counts{};
  for (const double value : values) ++counts[bin_of(value)];
  std::size_t rank = values.size() / 2;
  int bin = 0;
  while (rank >= counts[bin]) rank -= counts[bin++];
  std::vector<double> near;
  near.reserve(counts[bin]);
  for (const double value : values) {
    if (bin_of(value) == bin) near.push_back(value);
  }
  std::nth_element(near.begin(), near.begin() + rank, near.end());
  return near[rank];
}

// Replaces each value by its distance from their median, and returns the sd that those imply.
inline double to_distances(std::vector<double>& values) {
  constexpr double mad_to_sd = 1.4826;
  const double centre = middle(values);
  for (double& value : values) value = std::abs(value - centre);
  return mad_to_sd * middle(values);
}

// Each score against the median and spread of its group, which gross errors do not move. A small
// group has the median of all, and the spread of the group before it.
inline void within_groups(std::span<const double> scores, std::span<const std::ptrdiff_t> groups,
                          int count, double overall, std::span<double> robust) {
  constexpr std::size_t fewest = 10;
  std::vector<std::vector<double>> members(count);
  for (std::size_t i = 0; i < scores.size(); ++i) members[groups[i]].push_back(scores[i]);
  std::vector<double> spread(count);
  for (int g = 0; g < count; ++g) {
    spread[g] = members[g].size() >= fewest ? std::max(to_distances(members[g]), overall)
                : g                         ? spread[g - 1]
                                            : overall;
  }
  std::vector<std::size_t> next(count);
  for (std::size_t i = 0; i < scores.size(); ++i) {
    const auto g = groups[i];
    robust[i] =
        (members[g].size() >= fewest ? members[g][next[g]++] : robust[i] * overall) / spread[g];
  }
}

// Cuts midway between equal shares and equal widths, so that the few old fish get groups of their
// own. `ordered` holds the same positions in rising order.
inline void position_groups(std::span<const double> positions, std::span<const double> ordered,
                            int count, std::span<std::ptrdiff_t> groups) {
  std::vector<double> cuts;
  for (int i = 1; i < count; ++i) {
    const double share = double(i) / count,
                 even = ordered.front() + share * (ordered.back() - ordered.front());
    cuts.push_back(0.5 * (ordered[std::size_t(share * ordered.size())] + even));
  }
  // Bisection without branches, since neighbouring fish are in no order.
  cuts.resize(std::bit_ceil(cuts.size() + 1), HUGE_VAL);
  for (std::size_t i = 0; i < positions.size(); ++i) {
    std::size_t below = 0;
    for (std::size_t half = cuts.size() / 2; half; half /= 2)
      below += half * (cuts[below + half - 1] < positions[i]);
    groups[i] = std::ptrdiff_t(below);
  }
}

}  // namespace annuli
