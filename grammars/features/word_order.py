"""Templates on order: where the path goes after a punctuation mark, and whether the last words link."""


def after_punctuation(previous: str, jump: int) -> str | None:
    if previous in {",", ";", ":", "(", ")"}:
        return "onward" if jump > 0 else "back"
    return None


def both_last(given_position: int, given_length: int, generated_position: int, generated_length: int) -> bool:
    return given_position == given_length - 1 and generated_position == generated_length - 1
