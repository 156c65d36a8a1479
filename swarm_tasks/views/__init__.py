"""A swarm as other programs show it: Gazebo, turtlesim, RViz and a browser. No ROS in here."""
