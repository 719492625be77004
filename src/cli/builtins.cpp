#include "codigest/codigest.hpp"

namespace codigest {

Registry builtins() { return {}; }

}  // namespace codigest
