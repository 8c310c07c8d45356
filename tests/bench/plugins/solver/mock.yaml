_target_: mocks.Mock
options: {act: null, above: 0}
