def first(instance, rng):
    return [0]
