# Any arm whose URDF robot_state_publisher provides. observer.launch.py starts with this by default.
/**:
  ros__parameters:
    model:
      urdf_topic: robot_description
