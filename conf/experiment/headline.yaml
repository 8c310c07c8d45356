# What the README's figure is drawn from.
defaults: [dense, wide, suite]
