"""The globally normalised log-linear model (Dyer, Clark, Lavie and Smith, 2011).

    p(target, alignment | source, length) = exp(weights . features) / Z(source, length)

Z sums over the *neighbourhood*: every string of that length in which each word is a candidate of the word it
links to. The *observed* lattice is the part of it that spells the target.
"""
