"""ROS's files, with no ROS installed: poses in `bags`, and a floor plan in `occupancy_map`."""
