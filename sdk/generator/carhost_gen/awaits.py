"""Finds the one use of coroutines that GCC 12 miscompiles and the SDK's macros cannot prevent: a wait inside the
braces of an aggregate, whose members are then destroyed twice."""

import re

_TOKENS = re.compile(r"""//[^\n]*|/\*.*?\*/|R"(\w*)\(.*?\)\1"|"(?:\\.|[^"\\\n])*"|(?<!\w)'(?:\\.|[^'\\\n])+'"""
                     r"|[{};]|\bCO_(?:TRY|AWAIT)\b", re.DOTALL)


def lines_with_wait_in_initialiser(source: str) -> list[int]:
    """A block has a semicolon directly inside it or in a block of its own, and an initialiser has none."""
    lines: list[int] = []
    waits: list[list[int]] = [[]]  # for each open brace: the waits directly inside it
    is_block = [True]
    for token in _TOKENS.finditer(source):
        if token[0] == "{":
            waits.append([])
            is_block.append(False)
        elif token[0] == ";":
            is_block[-1] = True
        elif token[0].startswith("CO_"):
            waits[-1].append(source.count("\n", 0, token.start()) + 1)
        elif token[0] == "}" and len(waits) > 1:
            inside = waits.pop()
            if is_block.pop():
                is_block[-1] = True
            else:
                lines += inside
    return lines
