"""Motion in hindsight: smoothers with no lag, for recordings. This is not the paper's observer."""
