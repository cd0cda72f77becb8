"""Templates on the tags of source_tags and target_tags: which tags link, and in what order."""


def tag_pair(given_tag: str, generated_tag: str) -> list[str]:
    return [f"{given_tag} {generated_tag}", "same" if given_tag == generated_tag else "different"]


def tag_step(previous_tag: str, given_tag: str, jump: int) -> str | None:
    return f"{previous_tag} {given_tag} {jump:+d}" if abs(jump) <= 2 else None
