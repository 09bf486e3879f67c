"""From a path to the wheels: path followers, Nav2's controller and the safety gate."""
