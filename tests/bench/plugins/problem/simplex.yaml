_target_: mocks.simplex
