// A block's variables by name: its latent ones first, and then those that all blocks share.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace annuli {

// A random effect has a density in the nll, and can be integrated out. A block's own parameter,
// such as a year's f, has none, and is always fitted.
enum class Role { random, own, shared };

enum class Treatment {
  profile,  // every latent at its best value
  laplace,  // random effects integrated out, and the block's own parameters then at their best
  rough_laplace,  // the same, but the Hessian leaves out that of the log determinant
  joint,          // nothing removed: the density that a sampler needs
};

class Layout {
 public:
  // Returns the place of the first of `count` variables. Declare them in the order of the roles.
  int add(Role role, const std::string& name, int count = 1) {
    if (!roles_.empty() && role < roles_.back())
      throw std::logic_error("declare random effects, then own parameters, then shared ones");
    names_.insert(names_.end(), count, name);
    roles_.insert(roles_.end(), count, role);
    return size() - count;
  }

  int size() const { return int(names_.size()); }
  int count(Role role) const {
    int found = 0;
    for (const Role each : roles_) found += each == role;
    return found;
  }
  int latents() const { return size() - count(Role::shared); }
  const std::vector<std::string>& names() const { return names_; }

 private:
  std::vector<std::string> names_;
  std::vector<Role> roles_;
};

}  // namespace annuli
