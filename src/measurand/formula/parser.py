"""Build a tree from tokens, by precedence climbing."""

import math
from functools import lru_cache

from measurand.errors import FormulaError
from measurand.errors.wording import shortened
from measurand.formula.scanner import Token, scan, unreadable
from measurand.formula.tree import NEGATION, PRECEDENCE, Call, Name, Node, Number

DEEPEST_FORMULA = 60


@lru_cache(maxsize=512)
def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    node = parser.expression()
    parser.finish()
    return node


@lru_cache(maxsize=512)
def parse_sides(text: str, signs: str = "~") -> tuple[Node, Node]:
    """The two sides of `left ~ right`; `signs` are the characters that may part them."""
    parser = _Parser(text)
    left = parser.expression()
    if not any(parser.accept(sign) for sign in signs):
        if parser.next.kind == "end" or parser.next.text == "=":
            raise FormulaError(
                f"The formula {shortened(text)!r} needs two sides with {signs[0]} between them, "
                f"as in 'y {signs[0]} x'."
            )
        parser.finish()
    right = parser.expression()
    parser.finish()
    return left, right


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = scan(text)[::-1]
        self.nesting = 0
        self.depths: dict[int, int] = {}

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def fail(self, reason: str) -> FormulaError:
        return unreadable(self.text, self.next.position, reason)

    def accept(self, sign: str) -> bool:
        found = self.next.kind == "sign" and self.next.text == sign
        if found:
            self.tokens.pop()
        return found

    def close(self) -> None:
        if not self.accept(")"):
            if self.next.kind == "end":
                raise self.fail("a closing parenthesis is missing.")
            self.finish()

    def finish(self) -> None:
        if self.next.kind == "sign":
            raise self.fail(f"{self.next.text!r} is out of place.")
        if self.next.kind != "end":
            raise self.fail(
                f"an operator is missing before {shortened(self.next.text)!r}. Write products "
                "with *, and put a name with spaces in backticks, as in `Peak area`."
            )

    def check_depth(self, depth: int) -> None:
        if depth > DEEPEST_FORMULA:
            raise self.fail(
                f"it is nested more than {DEEPEST_FORMULA} deep. Split it into several equations."
            )

    def call(self, function: str, *arguments: Node) -> Call:
        node = Call(function, arguments)
        inner = (self.depths[id(a)] for a in arguments if isinstance(a, Call))
        self.depths[id(node)] = 1 + max(inner, default=0)
        self.check_depth(self.depths[id(node)])
        return node

    def expression(self, weakest: int = 0) -> Node:
        self.nesting += 1
        self.check_depth(self.nesting)
        node = self.operand()
        while (operator := self.operator()) and PRECEDENCE[operator] >= weakest:
            operands = [node, self.right_operand(operator)]
            while operator in "+*" and self.operator() == operator:
                operands.append(self.right_operand(operator))
            node = self.call(operator, *operands)
        self.nesting -= 1
        return node

    def operator(self) -> str:
        """The infix operator that comes next, if any. Subtraction adds a negation."""
        if self.next.kind != "sign" or self.next.text not in PRECEDENCE:
            return ""
        return "+" if self.next.text == "-" else self.next.text

    def right_operand(self, operator: str) -> Node:
        sign = self.tokens.pop().text
        operand = self.expression(PRECEDENCE[operator] + (operator != "**"))
        return self.call(NEGATION, operand) if sign == "-" else operand

    def operand(self) -> Node:
        if self.accept("-"):
            return self.call(NEGATION, self.expression(PRECEDENCE[NEGATION]))
        if self.accept("+"):
            return self.expression(PRECEDENCE[NEGATION])
        if self.accept("("):
            node = self.expression()
            self.close()
            return node
        kind, text, _ = self.next
        if kind == "number" and math.isinf(float(text)):
            raise self.fail("the number is too large.")
        if kind == "string":
            raise self.fail("text in quotes is allowed only in Q(), as in Q('Peak area').")
        if kind in ("sign", "end"):
            raise self.fail("a name or a number is missing.")
        self.tokens.pop()
        if kind == "number":
            return Number(float(text))
        if kind == "name" and self.accept("("):
            return self.quoted_name() if text == "Q" else self.function(text)
        return Number(math.pi) if (kind, text) == ("name", "pi") else Name(text)

    def quoted_name(self) -> Node:
        if self.next.kind != "string":
            raise self.fail("Q() takes a name in quotes, as in Q('Peak area').")
        name = self.tokens.pop().text[1:-1]
        self.close()
        return Name(name)

    def function(self, name: str) -> Node:
        arguments = [self.expression()]
        while self.accept(","):
            upcoming = [token.text.lower() for token in self.tokens[:-4:-1]]
            if name == "poly" and upcoming == ["raw", "=", "true"]:
                del self.tokens[-3:]
            else:
                arguments.append(self.expression())
        self.close()
        return self.call(name, *arguments)
