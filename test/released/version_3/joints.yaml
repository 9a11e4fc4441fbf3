/**:
  ros__parameters:
    model: {joints: [waist, shoulder, elbow]}
    joints:
      waist: {longest_horizon: 0.5}
      elbow: {use_model: false}
