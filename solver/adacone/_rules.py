"""A private switch for each rule of the default method, so that its worth can be measured.

`tools/ablate.py` runs sets of problems without each rule in turn. docs/method.md says what each is worth.
"""

#: The names of the rules that are switched off.
OFF: set[str] = set()


def on(rule: str) -> bool:
    """Whether the rule applies."""
    return rule not in OFF
