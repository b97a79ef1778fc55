"""The stage `share out`: the weights of each overlay, the shares that they give a series, and its figures."""
