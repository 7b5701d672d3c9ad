#include "annuli/simd/straying_cohorts.hpp"
#include "kernels.hpp"

namespace annuli {

void fit_cohorts(const CohortTask& task, const CohortOutputs& out) {
  [[maybe_unused]] const FlushToZero flush;
  constexpr int kinds = StrayingCohorts::kinds;
  const int cohorts = task.cohorts, stride = int(out.shares.size());
  const auto place = [&](int i) { return i / cohorts * stride + i % cohorts; };
  StrayingCohorts block(task.edges, task.count, task.worth, cohorts);
  for (int kind = 0; kind < kinds; ++kind)
    block.set_prior(kind, &task.mean[kind * stride], &task.covariance[kind * stride * stride],
                    stride);
  std::vector<double> z(kinds * cohorts);
  for (int i = 0; i < int(z.size()); ++i) z[i] = out.latent[place(i)];
  out.summary[0] = block.solve(z, task.tolerance);
  out.summary[1] = block.volume();
  std::ranges::copy(block.pearson(), &out.summary[2]);
  for (const Output& part : {out.pull, out.shares, out.precision}) std::ranges::fill(part, 0.0);
  for (int i = 0; i < int(z.size()); ++i)
    out.latent[place(i)] = z[i], out.pull[place(i)] = block.pull(i);
  for (int j = 0; j < cohorts; ++j) out.shares[j] = block.share(j);
  if (out.precision.empty()) return;
  std::vector<int> places(z.size());
  for (int i = 0; i < int(z.size()); ++i) places[i] = place(i);
  block.precision([&](int i, int j, double entry) {
    out.precision[places[i] * kinds * stride + places[j]] = entry;
  });
}

}  // namespace annuli
