// Between `State` and the wire format of Android's NavigationStateProto.
#pragma once

#include <carhost/interfaces/navigation.types.hpp>

namespace carhost::navigation {

Proto to_proto(const State& state);
/// Unknown fields are skipped. INVALID_ARGUMENT for what a protobuf parser would refuse.
Result<State> from_proto(const Proto& proto);

}  // namespace carhost::navigation
