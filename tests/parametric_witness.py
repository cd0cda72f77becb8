"""The parametric HMM's prior, from its formula in plain Python."""


def parametric_prior(model, words, choices):
    near, positions = model.options.near_jumps, range(1, len(words) + 1)
    (p0, p1), weight, state = model.null, 1.0, 0
    for choice in choices:
        if not choice:
            weight *= p0
        elif not state:
            weight *= p1 * model.first[choice - 1] / model.first[: len(words)].sum()
        else:
            far = [other for other in positions if abs(other - state) > near]
            shares = {
                other: model.jumps[-1] / len(far) if other in far else model.jumps[other - state + near]
                for other in positions
            }
            weight *= p1 * shares[choice] / sum(shares.values())
        state = choice or state
    return weight
