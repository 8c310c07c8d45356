"""The grammar of the CPLEX LP format."""

import math
import re

from adacone._files.draft import Draft, wrong_infinity
from adacone._files.errors import Fault, Unsupported, quote
from adacone._files.lp.hints import RENAME, is_lp_solve, unexpected
from adacone._files.lp.plain import Plain
from adacone._files.lp.statements import Statements
from adacone._files.lp.tokens import Kind, Token, Tokens, keeps_names_whole
from adacone._files.numerals import as_bound, finite, number
from adacone._files.writers import writer_of

_UNSUPPORTED = {
    "semi": "semi-continuous variables",
    "sos": "SOS constraints",
    "other": "general constraints, user cuts and piecewise-linear objectives",
}
_INFINITY = ("inf", "infinity")
_FLIPPED = {"L": "G", "G": "L", "E": "E"}


def scan(text: str) -> Draft:
    parser = _LpParser(text)
    try:
        return parser.draft()
    except Fault as fault:
        if is_lp_solve(text):
            raise Fault("this is lp_solve's LP format, not the CPLEX LP format; save it as MPS") from None
        fault.line = fault.line or parser.last.line
        raise


def _number_as_name(token: Token) -> Fault:
    return Fault(f"the name {quote(token.text)} cannot be told from a number: {RENAME}", token.line)


def _check_side(name: str, sense: str, value: float) -> None:
    if reason := wrong_infinity(name, sense, value):
        raise Fault(reason)


class _LpParser(Tokens):
    def __init__(self, text: str) -> None:
        self._model, self._writer = Statements(), writer_of(text)
        super().__init__(text, self._model.columns, self._writer)
        self._plain = Plain(text, self._model, self.is_name)
        self._tried_line = 0
        self._bracket: Token | None = None

    def draft(self) -> Draft:
        model = self._model
        self._objective()
        section, model.used = "constraints", len(model.columns)
        while section != "end":
            if not self.accept(Kind.SECTION):
                raise self._expected("+, - or a section such as Subject To")
            if self.last.text in ("minimize", "maximize"):
                raise Fault("a second objective")
            if self.last.text == "constraints" and section != "constraints":
                raise Fault(f"the constraints must come before the {section} section")
            section = self.last.text
            while section != "end" and self.next.kind is not Kind.SECTION:
                self._statement(section)
            if section == "constraints":
                model.used = len(model.columns)
        if not self.accept(Kind.END_OF_FILE):
            raise Fault("text follows End, and would be lost", self.next.line)

        return model.finish(self._text, self._writer)

    def _objective(self) -> None:
        model = self._model
        if self.next[:2] not in ((Kind.SECTION, "minimize"), (Kind.SECTION, "maximize")):
            raise self._expected("Minimize or Maximize")
        model.maximize = self.take().text == "maximize"
        self.accept(Kind.LABEL)
        costs, model.offset = self._expression(in_objective=True)
        model.add_costs(list(costs), list(costs.values()))

    def _statement(self, section: str) -> None:
        starts_line = self.next.line > self.last.line
        if starts_line and section not in _UNSUPPORTED and self._try(section):
            return
        if self.next.kind is Kind.END_OF_FILE:
            raise self._expected("End")
        if section in _UNSUPPORTED:
            raise Unsupported(_UNSUPPORTED[section], self.next.line)
        if section == "constraints":
            self._constraint()
        elif section == "bounds":
            self._bound()
        else:
            self._model.add_integers([self._variable()], binary=section == "binary")

    def _try(self, part: str, sign: float = 1.0) -> bool:
        """Whether a plain reader got any further. It gets one try a line, as each success copies the line."""
        if self.next.line == self._tried_line:
            return False
        self._tried_line = self.next.line
        return self.skip_to(self._plain.read(part, self.next.offset, sign))

    def _constraint(self) -> None:
        """`terms ~ value`, `value ~ terms` or `value ~ terms ~ value`, where ~ is a relation."""
        name = self.last.text if self.accept(Kind.LABEL) else ""
        terms, constant = self._expression()
        sense = self._relation()
        if terms or self._model.row_has_products:
            sides = {sense: self._value()}
        else:
            left = constant
            terms, constant = self._expression(may_be_bare=True)
            if self.last.kind is Kind.RELATION:
                raise self._expected("a number or a variable")
            sides = {_FLIPPED[sense]: left}
            if not terms and not self._model.row_has_products:
                sides, constant = {sense: constant}, left
            elif self.next.kind is Kind.RELATION and self.next.line == self.last.line:
                if self._relation() != sense or sense == "E":
                    raise Fault("the two relations of a ranged constraint must both be <= or both be >=")
                sides[sense] = self._value()
        if self.next.line == self.last.line and self.next.kind not in (Kind.LABEL, Kind.END_OF_FILE):
            is_term = self.next.kind is Kind.SIGN or self.next.text.isidentifier()
            raise self._expected("the end of the constraint" + " (variables belong on one side)" * is_term)
        if math.isinf(constant):
            raise Fault("the constraint has an infinite constant")

        sides = {side: as_bound(value) - constant for side, value in sides.items()}
        for side, value in sides.items():
            _check_side(name or "the row", side, value)
        lower, upper = sides.get("G", sides.get("E", -math.inf)), sides.get("L", sides.get("E", math.inf))
        self._model.add_rows([name], (len(terms), list(terms), list(terms.values())), lower, upper)

    def _bound(self) -> None:
        """`x free`, or x with a relation and a value on one side or both. A later bound overrides."""
        sides = []
        if self.next.kind is not Kind.NAME or self._at_infinity():
            value = self._value()
            sides.append((_FLIPPED[self._relation()], value))
        column, name = self._variable(), self.last.text
        if not sides and self.next.kind is Kind.NAME and self.next.text.lower() == "free":
            self.take()
            sides = [("G", -math.inf), ("L", math.inf)]
        elif not sides or self.next.kind is Kind.RELATION:
            sides.append((self._relation(), self._value()))
        if len(sides) == 2 and {sides[0][0], sides[1][0]} != {"L", "G"}:
            raise Fault("the two relations of a bound must both be <= or both be >=")
        for sense, value in sides:
            _check_side(name, sense, as_bound(value))
            if sense != "L":
                self._model.lower[column] = as_bound(value)
            if sense != "G":
                self._model.upper[column] = as_bound(value)

    def _expression(
        self, *, in_objective: bool = False, may_be_bare: bool = False
    ) -> tuple[dict[int, float], float]:
        """A sum, as its coefficients by column and its constant.

        With `may_be_bare`, a first number that ends its line is the whole sum: the next line is a new row.
        """
        terms: dict[int, float] = {}
        constant = 0.0
        more = self.next.kind in (Kind.SIGN, Kind.NUMBER, Kind.NAME) or self._at("[")
        while more:
            if in_objective:
                self._try("costs")
            value = self._sign()
            if self._at("["):
                self._products(value, in_objective=in_objective)
                more = self.next.kind is Kind.SIGN
                continue
            if not in_objective and not terms and self._at_infinity():
                return terms, value * self._value()
            numbered = self.accept(Kind.NUMBER)
            if numbered:
                value *= finite(self.last.text)
                if may_be_bare and not terms and self.next.line != self.last.line:
                    return terms, constant + value
            if numbered and self.next.text == "*":
                self.take()
            elif numbered and self.next.kind is not Kind.NAME:
                self._refuse_number_as_name(in_row=not in_objective, after_terms=bool(terms))
                constant += value
                more = self.next.kind is Kind.SIGN
                continue
            column = self._variable()
            terms[column] = terms.get(column, 0.0) + value
            more = self.next.kind is Kind.SIGN
        if math.isinf(constant) or any(map(math.isinf, terms.values())):
            raise Fault("the terms add up to an infinite coefficient")
        return terms, constant

    def _products(self, sign: float, *, in_objective: bool) -> None:
        """`[ 2 x ^ 2 + 3 x * y ]`, which in the objective, and only there, is followed by `/ 2`."""
        add = self._model.add_product if in_objective else self._model.add_row_product
        self._bracket, first_term, self._tried_line = self.take(), True, 0
        while not self._at("]"):
            if not first_term and self.next.kind is not Kind.SIGN:
                raise self._expected("+, - or ]")
            if in_objective and self._try("products", sign):
                first_term = False
            value = sign * self._sign()
            if self.accept(Kind.NUMBER):
                value *= finite(self.last.text)
                self._accept_symbol("*")
            first = second = self._variable()
            if self._accept_symbol("*"):
                second = self._variable()
            elif not self._accept_symbol("^"):
                raise self._expected("^ 2, or * and a variable", around=self._bracket if first_term else None)
            elif self._value() != 2:
                raise Fault("the only power that a variable may have is 2")
            add(first, second, value)
            first_term = False
        self.take()
        self._bracket = None
        # A slash may be part of a name, so `/2` is one token and `/ 2` is two.
        divisor = self.take().text if self.next.text.startswith("/") else ""
        if divisor == "/":
            divisor += self.take().text
        if divisor and not in_objective:
            raise Fault("a constraint's quadratic terms take no divisor; readers differ on what it means")
        if in_objective and not re.fullmatch(r"/2(\.0*)?", divisor):
            raise Fault("the objective's quadratic terms must end in ] / 2; readers differ on anything else")

    def _at(self, symbol: str) -> bool:
        return self.next[:2] == (Kind.OTHER, symbol)

    def _accept_symbol(self, symbol: str) -> bool:
        return self._at(symbol) and bool(self.take())

    def _refuse_number_as_name(self, *, in_row: bool, after_terms: bool) -> None:
        """The writers that keep names whole put no constant among a row's terms, so this is a name."""
        if not keeps_names_whole(self._writer):
            return
        if self.next.kind is Kind.NUMBER and self.next.line == self.last.line:
            raise _number_as_name(self.next)
        if in_row and (after_terms or self.next.kind is Kind.SIGN):
            raise _number_as_name(self.last)

    def _sign(self) -> float:
        sign = 1.0
        while self.accept(Kind.SIGN):
            sign = -sign if self.last.text == "-" else sign
        return sign

    def _value(self) -> float:
        sign = self._sign()
        if self.next.kind is not Kind.NUMBER and not self._at_infinity():
            raise self._expected("a number")
        return sign * number(self.take().text)

    def _variable(self) -> int:
        if self.next.kind is not Kind.NAME or self.next.text.lower() in (*_INFINITY, "nan"):
            if self.next.kind is Kind.NUMBER and keeps_names_whole(self._writer):
                raise _number_as_name(self.next)
            raise self._expected("a variable")
        # Declared before the next token is read, in case that is the same word at the start of a line.
        column = self._model.column(self.next.text)
        self.take()
        return column

    def _relation(self) -> str:
        if not self.accept(Kind.RELATION):
            raise self._expected("+, -, <=, >= or =")
        return "L" if "<" in self.last.text else "G" if ">" in self.last.text else "E"

    def _at_infinity(self) -> bool:
        return self.next.kind is Kind.NAME and self.next.text.lower() in _INFINITY

    def _expected(self, what: str, around: Token | None = None) -> Fault:
        """The fault at the next token. The cause may be a name, there or `around` an earlier token."""
        return unexpected(self._text, self.last, self.next, what, self._bracket, around or self.next)
