#include "annuli/blocks/driver.hpp"
#include "annuli/simd/normal.hpp"
#include "kernels.hpp"

namespace annuli {

void mortality_nll(const CatchModel& model, const CatchLayout<>& at, const CatchColumns& data,
                   Column shared, Treatment treatment, bool search, const Derivatives& out,
                   const BlockOutputs& blocks) {
  [[maybe_unused]] const FlushToZero flush;
  const std::size_t years = data.lowest_f.size();
  const auto row = [years](auto array, std::size_t i) { return array.subspan(i * years, years); };
  const std::vector<double> ones(years, 1.0);
  const int latents = at.latents(), count = int(out.gradient.size());
  CatchYear<std::vector<Lanes>> year{model, at, std::vector<Lanes>(data.weight.size() / years)};
  std::vector<Lanes> x(latents);
  x.insert(x.end(), shared.begin(), shared.end());
  *out.value = 0.0;
  std::ranges::fill(out.gradient, 0.0), std::ranges::fill(out.hessian, 0.0);
  for (std::size_t first = 0; first < years; first += Lanes::width) {
    out.poll();
    for (std::size_t bin = 0; bin < year.weight.size(); ++bin)
      year.weight[bin] = Lanes::load(row(data.weight, bin), first);
    for (int i = 0; i < latents; ++i) x[i] = Lanes::load(row(blocks.latents, i), first);
    const Range<Lanes> f{Lanes::load(data.lowest_f, first), Lanes::load(data.highest_f, first)};
    Driver<decltype(year), Lanes> driver(at, year, treatment, {f});
    const Lanes real = Lanes::load_weights(ones, first);
    if (treatment == Treatment::joint) {
      const Total<Lanes> nll = driver(x);
      *out.value += (real * nll.value).sum();
      for (int i = 0; i < count; ++i) out.gradient[i] += (real * nll.gradient[latents + i]).sum();
      for (int i = 0; i < latents; ++i) nll.gradient[i].store(row(blocks.slopes, i), first);
      continue;
    }
    std::vector<std::vector<Lanes>> others;
    for (const double start : {0.0, 2.0}) {  // an unfished stock, and a heavily fished one
      if (!search) break;
      std::fill_n(others.emplace_back(x).begin(), latents, 0.0);
      others.back()[at.f] = start;
    }
    const Mask settled = driver.solve(x, std::move(others));
    const Total<Lanes> with_f = driver.without_effects(x, int(shared.size()) - count),
                       nll = driver.without_own(with_f, x);
    *out.value += (real * nll.value).sum();
    for (int i = 0; i < count; ++i) {
      out.gradient[i] += (real * nll.gradient[i]).sum();
      for (int j = 0; j < count; ++j) out.hessian[i * count + j] += (real * nll.at(i, j)).sum();
    }
    for (int i = 0; i < latents; ++i) x[i].store(row(blocks.latents, i), first);
    with_f.gradient[0].store(row(blocks.slopes, at.f), first);
    for (int i = 0; i <= count; ++i) with_f.at(i, 0).store(row(blocks.curvatures, i), first);
    select(settled, 1.0, 0.0).store(blocks.settled, first);
  }
}

}  // namespace annuli
