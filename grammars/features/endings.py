"""Templates on a pair of words: which endings go together, and whether both are numbers.

Each function is a template, and the names of its parameters say what it sees. Return a name for one feature
of many, a number or True for a single feature, (name, number) for both, or None where nothing fires.
"""


def ending_pair(given: str, generated: str) -> str | None:
    if len(given) > 4 and len(generated) > 4:
        return f"-{given[-2:]} -{generated[-2:]}"
    return None


def both_numbers(given: str, generated: str) -> bool:
    return given[0].isdigit() and generated[0].isdigit()
