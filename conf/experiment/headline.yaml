# What the first figure of docs/performance.md is drawn from.
defaults: [dense, wide, suite]
