"""A function's bytecode, in one spelling for all versions of Python and all layouts of its source.

The spelling is Python 3.11's. An instruction with no counterpart there is kept as it is, so that code may fail to
match itself across versions, as a comprehension does, but never matches other code.
"""

import dis
import inspect
import sys
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from .bytecode import IGNORED, digest, plain_text

_RENAMED = {
    "LOAD_METHOD": "LOAD_ATTR",
    "LOAD_FAST_CHECK": "LOAD_FAST",
    "POP_JUMP_IF_TRUE": "POP_JUMP_FORWARD_IF_TRUE",
    "POP_JUMP_IF_FALSE": "POP_JUMP_FORWARD_IF_FALSE",
    "POP_JUMP_IF_NONE": "POP_JUMP_FORWARD_IF_NONE",
    "POP_JUMP_IF_NOT_NONE": "POP_JUMP_FORWARD_IF_NOT_NONE",
}
# Python 3.13 joins these only when both halves are on one line.
_PAIRS = {
    "LOAD_FAST_LOAD_FAST": ("LOAD_FAST", "LOAD_FAST"),
    "STORE_FAST_LOAD_FAST": ("STORE_FAST", "LOAD_FAST"),
    "STORE_FAST_STORE_FAST": ("STORE_FAST", "STORE_FAST"),
}
_GO_TO = {"JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT"}
_LAST = {"RETURN_VALUE", "RAISE_VARARGS", "RERAISE"}
_OPPOSITE = {"TRUE": "FALSE", "NOT_NONE": "NONE"}


class Step(NamedTuple):
    operation: str
    operand: str | CodeType = ""
    target: int | None = None  # the offset that it may jump to
    offset: int = 0
    detail: str = ""  # what `plain_text` cannot say of the operand


@lru_cache(maxsize=1024)
def flow_digest(code: CodeType) -> str:
    """Of what follows what. The order of the blocks, and the copies of them that a layout brings, do not count."""
    steps = _steps(code)
    offsets = [step.offset for step in steps]
    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]

    def at(offset: int) -> int:
        return bisect_left(offsets, offset)

    # From Python 3.12 on, one of these wraps every generator.
    handlers = [each for each in handlers if steps[at(each.target)].operation != "CALL_INTRINSIC_1"]

    def past_jumps(index: int) -> int:
        for _ in steps:  # bounded, since a loop may hold nothing but its jump
            if index < len(steps) and steps[index].operation in _GO_TO:
                index = at(steps[index].target or 0)
            else:
                break
        return min(index, len(steps) - 1)

    labels, successors = [], []
    for index, (operation, operand, target, offset, detail) in enumerate(steps):
        following = [] if operation in _LAST else [index + 1]
        following += [] if target is None else [at(target)]
        if operation.startswith("POP_JUMP"):
            condition = operation.partition("_IF_")[2]
            operation = f"IF_{_OPPOSITE.get(condition, condition)}"
            following = following[::-1] if condition in _OPPOSITE else following
        following += [at(handler.target) for handler in handlers if handler.start <= offset < handler.end]
        text = operand if isinstance(operand, str) else parameters(operand) + flow_digest(operand)
        labels.append(f"{operation} {text} {detail}")
        successors.append([past_jumps(each) for each in following])
    return digest("\n".join(_least_graph(labels, successors, past_jumps(0))))


@lru_cache(maxsize=1024)
def digest_under_311(code: CodeType) -> str:
    """What `read_code` gives under Python 3.11, if that lays the code out alike. Logs of format 1 hold these."""
    steps = _steps(code)
    offsets = [step.offset for step in steps]

    def operand(step: Step) -> str:
        if step.target is not None:
            return str(bisect_left(offsets, step.target))
        return step.operand if isinstance(step.operand, str) else digest_under_311(step.operand)

    return digest("\n".join(f"{step.operation} {operand(step)}" for step in steps))


def parameters(code: CodeType) -> str:
    """Those that take their values by position, whose order the instructions do not show."""
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    return f"{code.co_varnames[: code.co_argcount]} {starred}"


def _least_graph(labels: list[str], successors: list[list[int]], start: int) -> Iterator[str]:
    """Merges the nodes that cannot be told apart (Moore's algorithm), and lists the rest in the order reached."""
    kinds = _numbered(labels)
    while True:
        finer = _numbered([(kinds[node], *(kinds[each] for each in after)) for node, after in enumerate(successors)])
        if finer == kinds:
            break
        kinds = finer
    reached, numbers = [start], {kinds[start]: 0}
    for node in reached:
        for each in successors[node]:
            if kinds[each] not in numbers:
                numbers[kinds[each]] = len(reached)
                reached.append(each)
        yield f"{labels[node]} {[numbers[kinds[each]] for each in successors[node]]}"


def _numbered(items: list[str] | list[tuple[int, ...]]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]


def _steps(code: CodeType) -> list[Step]:
    steps: list[Step] = []
    for instruction in dis.get_instructions(code):
        if instruction.opname not in IGNORED:
            steps += [step._replace(offset=instruction.offset) for step in _respelt(instruction, code, steps)]
    return steps


def _respelt(instruction: dis.Instruction, code: CodeType, before: list[Step]) -> list[Step]:
    """The steps that stand for it. It may absorb or amend the last of those `before` it."""
    name, value = _RENAMED.get(instruction.opname, instruction.opname), instruction.argval
    if instruction.opcode in dis.hasconst:
        value = code.co_consts[instruction.arg or 0]
    text = plain_text(value)
    operand = value if isinstance(value, CodeType) else text or ""
    detail = ascii(value) if text is None and not isinstance(value, CodeType) else ""
    previous = before[-1].operation if before else ""
    if instruction.opcode in dis.hasjrel:
        return [Step(name, target=value)]
    if name in _PAIRS:
        return [Step(half, repr(variable)) for half, variable in zip(_PAIRS[name], value, strict=True)]
    match name:
        case "TO_BOOL" | "PRECALL":
            return []
        case "END_FOR":
            return [Step(name)] if sys.version_info >= (3, 13) else []
        case "POP_TOP" if previous == "END_FOR":
            before.pop()
            return []
        case "POP_TOP" if previous.endswith(("_IF_TRUE", "_IF_FALSE")) and not instruction.is_jump_target:
            if before[-2][:2] == ("COPY", "1"):  # `and` or `or`
                jump = f"JUMP_IF_{previous.rpartition('_')[2]}_OR_POP"
                before[-2:] = [Step(jump, target=before[-1].target, offset=before[-2].offset)]
                return []
        case "RETURN_CONST":
            return [Step("LOAD_CONST", operand, detail=detail), Step("RETURN_VALUE", "None")]
        case "CALL" | "CALL_KW":
            if name == "CALL_KW":
                before[-1] = before[-1]._replace(operation="KW_NAMES")
            return [Step("PRECALL", operand), Step("CALL", operand)]
        case "BINARY_SLICE" | "STORE_SLICE":
            return [Step("BUILD_SLICE", "2"), Step(name.replace("SLICE", "SUBSCR"), "None")]
        case "CALL_INTRINSIC_1" if instruction.argrepr in ("INTRINSIC_UNARY_POSITIVE", "INTRINSIC_LIST_TO_TUPLE"):
            return [Step(instruction.argrepr.removeprefix("INTRINSIC_"), "None")]
        case "LOAD_FAST" if value in code.co_cellvars + code.co_freevars:
            name = "LOAD_CLOSURE"
        case "YIELD_VALUE":
            operand = "None"
        case "MAKE_FUNCTION":
            operand = str(value or 0)
        case "SET_FUNCTION_ATTRIBUTE":
            before[-1] = before[-1]._replace(operand=str(int(str(before[-1].operand)) | value))
            return []
        case "FORMAT_SIMPLE" | "FORMAT_WITH_SPEC":
            return [Step("FORMAT_VALUE", plain_text((None, name == "FORMAT_WITH_SPEC")) or "")]
    return [Step(name, operand, detail=detail)]
