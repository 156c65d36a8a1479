"""Thin rclpy shells around plain objects, and the plan that starts them."""
