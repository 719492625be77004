/// The controllers and observers that come with codigest.
#pragma once

#include "codigest/registry.hpp"

namespace codigest {

ControllerKind open_loop_controller();
ControllerKind override_pi_controller();
ControllerKind classical_controller();
ControllerKind offline_tube_controller();
ControllerKind online_tube_controller();

ObserverKind true_state_observer();

}  // namespace codigest
