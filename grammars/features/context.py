"""A template that joins the generated word with a neighbour of the given word. It takes the slow path."""


def ending_after(given_before: str, generated: str) -> str | None:
    """A short word, such as an article or a preposition, may decide the case or number of the next one."""
    if len(given_before) <= 4 < len(generated):
        return f"{given_before} -{generated[-2:]}"
    return None
