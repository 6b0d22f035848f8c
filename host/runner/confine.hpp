#pragma once

#include <carhost/interfaces/runner.hpp>

namespace carhost::runner {

/// Restricts this process for good. It must still have one thread. Fails if the kernel cannot enforce a part.
Status confine(const Confinement& confinement);

}  // namespace carhost::runner
