// Samples need not share their length bins. A model gives the chances of the common bins, which lie
// between the edges of all samples, and each of a sample's own bins is a run of those.
#pragma once

#include <cstddef>
#include <vector>

namespace annuli {

struct OwnBins {
  std::vector<int> of_common;  // starts at 0, and rises by 0 or 1

  int count() const { return of_common.back() + 1; }

  // From the chances of the common bins to those of its own, which take the first places.
  template <class T>
  void add_up(T* chances) const {
    if (count() == int(of_common.size())) return;
    for (std::size_t common = 1; common < of_common.size(); ++common) {
      T& own = chances[of_common[common]];
      own = of_common[common] > of_common[common - 1] ? chances[common] : T(own + chances[common]);
    }
  }
};

}  // namespace annuli
