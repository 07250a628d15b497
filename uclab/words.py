"""Wording that messages and views share."""


def counted(count: int, thing: str) -> str:
    """Such as "1 node" or "1,200 nodes"."""
    return f"{count:,} {thing}{'s' * (count != 1)}"
